"""From a link's bytes to one series of beats, for the monitor and the phone app alike.

Nothing here runs on a node, so it uses floats and allocates. It has no I/O and no clock.
"""
