"""Values as a driver's page shows them."""

import math

NEARLY_CALIBRATED = 0.99  # the first level comes one window after the baseline is full


def number(value: float, digits: int = 3) -> float | None:
    return round(value, digits) if math.isfinite(value) else None


def clock(elapsed_s: float) -> str:
    if math.isnan(elapsed_s):
        return "-:--:--"
    minutes, seconds = divmod(int(elapsed_s + 1e-6), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
