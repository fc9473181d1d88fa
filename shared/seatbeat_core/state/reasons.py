"""Why a window has its level: a code for programs, and the sentence that a person reads."""

SCORED = "scored"  # its sentence depends on the model and the score
STARTING = "starting"
LEARNING = "learning"
NEW_DRIVER = "new_driver"
NO_BEATS = "no_beats"
NO_READINGS = "no_readings"
IRREGULAR = "irregular"
UNVARYING = "unvarying"
REFILLING = "refilling"
NEEDS_BEATS = "needs_beats"
UNSCORED = "unscored"

SENTENCES = {
    STARTING: "Gathering the first beats.",
    LEARNING: "Learning this driver's alert baseline.",
    NEW_DRIVER: "The heart is unlike the one before the break: learning a new driver's baseline.",
    NO_BEATS: "Too few valid beats in the last half minute.",
    NO_READINGS: "Too few reliable readings.",
    IRREGULAR: "The rhythm is too irregular or has too many artefacts to be scored.",
    UNVARYING: "The intervals do not vary: a stuck sensor or a pacemaker cannot be scored.",
    REFILLING: "The signal is back but there is not yet enough of it.",
    NEEDS_BEATS: "This model needs beat-to-beat intervals.",
    UNSCORED: "This method needs a longer stretch without gaps.",
}

NO_SIGN = "No sustained sign of drowsiness in the heart's rhythm."
EASED = "The signs of drowsiness have eased but a warning was given moments ago."


def signs_of_drowsiness(level: str, signs: str) -> str:
    strength = "Strong" if level == "warning" else "Early"
    return f"{strength} signs of drowsiness: {signs}."


def slower_heart(percent: int, varies_more: bool) -> str:
    varies = " and varies more" if varies_more else ""
    return f"the heart is {percent} % slower{varies} than in the baseline"
