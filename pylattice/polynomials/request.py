"""What a polynomial is designed for."""

from dataclasses import dataclass

from .polynomial import Polynomial
from .spectrum import Spectrum


@dataclass(frozen=True)
class Request:
    """Wanted: p(anchor) = 1, growth along the real axis beyond, and little else on the spectrum."""

    spectrum: Spectrum
    anchor: float
    order: int
    exact_order: bool = False  # the user chose it; otherwise a design may go lower
    powers: tuple[int, ...] | None = None
    steps: tuple[tuple[int, float, float], ...] | None = None
    rule: str | None = None
    core: Polynomial | None = None  # peeling builds on this one, if it is about as long as its own
