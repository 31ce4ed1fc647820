"""The boundaries that a header names.

"Periodic" binds nothing: most writers always say it, and mean the links and not the quarks.
"""

import math
import re
from collections.abc import Iterator

from ..gauge.field import GaugeField
from .action import Action
from .finding import Finding, contradiction, suspicion

_CONJUGATING = re.compile(r"c[-_ ]?(star|\*|periodic)|g[-_ ]?parity|conj")
_TIME = {"open": ("open", "open-sf"), "dirichlet": ("open", "sf", "open-sf"), "sf": ("sf", "open-sf")}


def _in_space(word: str, mu: int, action: Action) -> Finding | None:
    said = f"the header calls the boundary in {'xyz'[mu]} {word}"
    if word == "antiperiodic":
        if math.cos(action.theta[mu]) < -1 + 1e-9:
            return None
        angles = " ".join(repr(math.pi if k == mu else angle) for k, angle in enumerate(action.theta))
        return contradiction(f"{said}; --theta {angles} fits, if the links do not carry that sign")
    if _CONJUGATING.match(word):
        if action.cstar > mu:
            return None
        return contradiction(f"{said}; --cstar {mu + 1} or more fits C* links as openQ*D stores them")
    if word in _TIME:
        return contradiction(f"{said}; no option fits, as space is periodic or has C* boundaries")
    return suspicion(f"{said}, which is not understood; the action's boundary is used")


def _in_time(word: str, gauge: GaugeField, action: Action) -> Finding | None:
    said, boundary = f"the header calls the time boundary {word}", action.time_boundary
    if word == "antiperiodic":
        # For even N the links may carry the sign, and periodic is then right. The reader has said so.
        fits = boundary == word or (boundary == "periodic" and gauge.colours % 2 == 0)
        return None if fits else suspicion(f"{said}, but the action's is {boundary}")
    if word in _TIME:
        if boundary in _TIME[word]:
            return None
        return contradiction(f"{said}, not {boundary}; --time-boundary {' or '.join(_TIME[word])} fits")
    if _CONJUGATING.match(word):
        return contradiction(f"{said}; no option fits, as --cstar acts in space")
    return suspicion(f"{said}, which is not understood; it is taken to be {boundary}")


def findings(gauge: GaugeField, action: Action) -> Iterator[Finding]:
    for mu, word in enumerate(gauge.stated.boundaries):
        if word == "periodic":
            continue
        if finding := _in_time(word, gauge, action) if mu == 3 else _in_space(word, mu, action):
            yield finding
