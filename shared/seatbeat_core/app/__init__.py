"""The phone app's Python, for MicroPython's WebAssembly build. It has no I/O and no clock."""
