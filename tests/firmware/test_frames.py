"""No function that the loop can call may take its frame from the heap.

Each such call searches the heap for some 20,000 instructions. It leaves no garbage, and with the
heap locked the frame moves to the stack, so no run on the unix port shows it.
To mend one, give it fewer locals, or mark it `@micropython.native`.
"""

from pathlib import Path

import pytest

import seatbeat_core
import seatbeat_node
from tests.firmware.frames import MAX_STACK_FRAME_BYTES, frame_bytes

OFF_THE_BOARD = {"vvrrm", "state", "live", "app"}
MODULES = {
    path.relative_to(folder.parent).as_posix(): path
    for package in (seatbeat_core, seatbeat_node)
    for folder in [Path(package.__path__[0])]
    for path in sorted(folder.rglob("*.py"))
    # These run on the host or in the phone app, and are on no board.
    if "replay" not in path.name and not OFF_THE_BOARD & set(path.relative_to(folder).parts)
}

# Besides constructors, what runs only as the node starts or stops.
OUTSIDE_THE_LOOP = {
    "seatbeat_node/hardware/pico_spi.py:background_spi",
    "seatbeat_node/hardware/seat_grid.py:seat_grid",
    "seatbeat_node/hardware/start.py:start",
    "seatbeat_node/hardware/start.py:_Run.begin",
    "seatbeat_node/hardware/start.py:_radio",
    "seatbeat_node/hardware/start.py:_ring",
    "seatbeat_node/hardware/tasks.py:run_with_radio",
}


@pytest.mark.parametrize("module", MODULES)
def test_every_frame_in_the_loop_is_on_the_stack(module):
    frames = frame_bytes(MODULES[module].read_text(encoding="utf-8"))
    assert {
        name: size
        for name, size in frames.items()
        if size > MAX_STACK_FRAME_BYTES
        and not name.endswith("__init__")
        and f"{module}:{name}" not in OUTSIDE_THE_LOOP
    } == {}


@pytest.mark.parametrize("guard", ["pass", "try: pass\n    except OSError: pass"])
def test_the_limit_is_where_micropython_turns_to_the_heap(run_micropython, guard):
    """Its limit is in words, so the unix port has the same one."""
    source = "import gc\n" + "".join(
        f"def f{count}():\n    {''.join(f'v{n} = ' for n in range(count))}0\n"
        f"    {guard}\n    return gc.mem_alloc()\n"
        for count in range(1, 14)
    )
    calls = "".join(
        f"a = gc.mem_alloc(); a = gc.mem_alloc(); print(f{n}() > a)\n" for n in range(1, 14)
    )
    from_heap = [line == b"True" for line in run_micropython("-c", source + calls).split()]
    assert from_heap == [size > MAX_STACK_FRAME_BYTES for size in frame_bytes(source).values()]
    assert set(from_heap) == {False, True}
