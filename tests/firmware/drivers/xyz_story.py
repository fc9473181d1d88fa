"""For both runtimes: each seat captures three axes until after its noise sensor drops out.

As a MicroPython script it runs with the heap locked, and prints the frames: xyz_story.py ROOT
"""

import sys

if __name__ == "__main__":
    sys.path.append(sys.argv[1])

from seatbeat_core.protocol import messages
from tests.firmware.drivers.rig import Rig


def ramp(step):
    return lambda time_us: time_us // 500 % 1000 * step


def transcript(lock=lambda: None, unlock=lambda: None):
    sent = b""
    for rig, attribute, broken in (
        (Rig().add_seat([ramp(1)] * 2, has_reference=True).add_ring(), "stuck", 0xFF),
        (Rig().add_lsm6dsox_seat([ramp(1)] * 2, (0, 9_000), has_reference=True), "converts", False),
    ):
        noise = rig.chips[-1]
        noise.axes = (ramp(-70), ramp(50), ramp(30))
        rig.start().run(300)
        rig.node._set_capture(messages.SEAT, messages.CAPTURE_FULL | messages.THREE_AXES)
        lock()
        rig.run(600)
        setattr(noise, attribute, broken)
        rig.run(1_000)
        unlock()
        sent += rig.sent()
    return sent


if __name__ == "__main__":
    import micropython

    print(transcript(micropython.heap_lock, micropython.heap_unlock).decode())
