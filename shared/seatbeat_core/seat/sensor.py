"""Everything that is kept for one accelerometer."""

from seatbeat_core.buffers import copy_words
from seatbeat_core.compat import TYPE_CHECKING
from seatbeat_core.intmath import zeros
from seatbeat_core.seat import whitening
from seatbeat_core.seat.canceller import HELD, cancel, new_path
from seatbeat_core.seat.intake import BLOCK_SAMPLES, decimate, new_state, restart
from seatbeat_core.seat.kernels import blend
from seatbeat_core.seat.matcher import MAX_LENGTH
from seatbeat_core.seat.ring import Ring, write

if TYPE_CHECKING:
    from seatbeat_core.intmath import IntArray
    from seatbeat_core.seat.matcher import Matcher


class Sensor:
    def __init__(
        self, column: int, width: int, matcher: "Matcher", reference: "IntArray | None" = None
    ) -> None:
        self.number = column + 1
        self._column = column
        self._width = width
        self._intake = new_state()
        self.samples = zeros(BLOCK_SAMPLES)
        self._matcher = matcher
        self._reference = reference
        self._path = new_path()
        self.ring = Ring()
        self.whitening = whitening.Whitening()
        # The mean beat is kept unwhitened, to outlast a change of noise.
        self.template_q4 = zeros(whitening.HISTORY + MAX_LENGTH)
        self.taps = zeros(MAX_LENGTH)  # its matched filter in today's noise
        self.correlation = 0  # of recent beats
        self.failed_acquisitions = 0
        self.mean_level = 0  # over four seconds

    def push(self, block: "IntArray", position: int) -> None:
        """Calls the loops directly, since a method between would cost as much as their work."""
        samples = self.samples
        decimate(block, self._column, self._width, self._intake, samples)
        if self._reference is not None:
            cancel(self._path, self._reference, samples)
        ring = self.ring
        write(ring.samples, position, samples, ring.level_q6)

    def push_missing(self, position: int) -> None:
        restart(self._intake)
        self.ring.write_silence(position)

    def hold_canceller(self, held: bool) -> None:
        self._path[HELD] = held

    def note_round(self) -> None:
        self.mean_level += (self.ring.level() - self.mean_level) >> 3

    def fit_whitening(self, end: int) -> None:
        scratch = self._matcher.scratch
        self.ring.read(end - 2 * whitening.FIT_SAMPLES, whitening.FIT_SAMPLES, scratch)
        self.whitening.fit(scratch, self._matcher.out)

    def update_filter(self, length: int) -> None:
        matcher = self._matcher
        matcher.whiten_template(self.template_q4, self.whitening.taps_q13, length)
        copy_words(matcher.out, 0, self.taps, 0, length)
        matcher.make_filter(self.taps, length, self.taps)

    def update_template(self, position: int, length: int, share: int) -> None:
        """Moves the template 1 / `share` of the way to the beat that starts at `position`."""
        length += whitening.HISTORY
        self.ring.read(position - 2 * whitening.HISTORY, length, self._matcher.scratch)
        blend(self.template_q4, self._matcher.scratch, 0, length, 16, share)

    def weight(self) -> int:
        """About its ratio of heart to noise, by which the sensors' correlations are combined."""
        correlation = self.correlation if self.correlation > 50 else 50
        explained = correlation * correlation >> 10
        return (explained << 6) // (1100 - explained if explained < 1024 else 76) + 1
