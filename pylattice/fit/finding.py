"""What a comparison of field and action can come to."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Finding:
    text: str  # the cause, and the option that would fit
    contradicts: bool  # else it is only suspicious


def contradiction(text: str) -> Finding:
    return Finding(text, True)


def suspicion(text: str) -> Finding:
    return Finding(text, False)
