"""Reason codes, for programs to branch on, and the sentence that a person reads for each."""

from enum import StrEnum, auto

from seatbeat_core.state.reasons import SENTENCES


class Reason(StrEnum):
    """Why a window has its level."""

    SCORED = auto()
    STARTING = auto()
    LEARNING = auto()
    NEW_DRIVER = auto()
    NO_BEATS = auto()
    NO_READINGS = auto()
    IRREGULAR = auto()
    UNVARYING = auto()
    REFILLING = auto()
    NEEDS_BEATS = auto()
    UNSCORED = auto()

    def sentence(self) -> str:
        """For any but SCORED, whose sentence depends on the model and the score."""
        return SENTENCES[self]
