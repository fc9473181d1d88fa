"""What every detector reports. The reason codes go over the wire, so they never change."""

from seatbeat_core.compat import const

# Why a detector gives no valid interval, or is not delivering at the moment.
OK = const(0)
SETTLING = const(1)  # still learning the pulse, or the beat before this one is missing
NO_CONTACT = const(2)
MOTION = const(3)
POOR_SIGNAL = const(4)  # there is a signal, but it does not look like this person's beat
MISSING_SAMPLES = const(5)
POWER_SAVING = const(6)  # the node has switched the pulse sensor off
RATE_ONLY = const(7)  # a strap's intervals are only 60000 / its rate

REASON_NAMES = (
    "ok",
    "settling",
    "no_contact",
    "motion",
    "poor_signal",
    "missing_samples",
    "power_saving",
    "rate_only",
)

# Detectors count time in 1/256 of a sample, the `_q8` in names. They never see a clock.
SUBSAMPLES = const(256)


class Beat:
    """One beat. A detector reuses a single instance: copy the fields before the next sample."""

    def __init__(self) -> None:
        self.age_q8 = 0  # how long before the newest sample the beat happened
        self.interval_q8 = 0  # since the beat before; 0 when not valid
        self.quality = 0  # 0 to 100
        self.reason = SETTLING  # OK exactly when interval_q8 is set
        self.sensor = 0  # the seat sensor that showed it best, from 1; 0 where there is no choice
