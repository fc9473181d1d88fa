"""When the warning sounds, on the dashboard and in the app."""

import math

RETURN_S = 120.0  # long enough to find a place to stop, and too short to forget it


class Alarm:
    """It lasts through lost signal and caution, until it is dismissed or the driver is alert.

    Pages share one, so that one tap silences them all. `name` tells its ids from another drive's.
    """

    def __init__(self, name: str = "") -> None:
        self.id: str | None = None  # of the one that is sounding
        self._name = name
        self.count = 0  # of the times that it began to sound
        self._quiet_until_s = -math.inf

    def follow(self, level: str, now_s: float, heart_level: str = "") -> None:
        if level == "caution" and heart_level == "no_signal":
            return  # the context's caution does not say that the heart's warning has eased
        if level in ("alert", "calibrating"):
            self.id = None
        if level in ("alert", "caution"):  # a warning after these is a new one
            self._quiet_until_s = -math.inf
        if level == "warning" and self.id is None and now_s >= self._quiet_until_s:
            self.count += 1
            self.id = f"{self._name}-{self.count}"

    def dismiss(self, alarm_id: object, now_s: float) -> bool:
        """A tap that was meant for an earlier alarm does nothing."""
        if self.id is None or alarm_id != self.id:
            return False
        self.id, self._quiet_until_s = None, now_s + RETURN_S
        return True
