"""The driver's state, in plain Python that the host and the phone app both run.

None of it runs on a node, so unlike the rest of `seatbeat_core` it uses floats and allocates.
"""
