"""What a user may set about a solve. None leaves the choice to the solver."""

import math
import re
from dataclasses import dataclass
from numbers import Real

from ..errors import InputError

PRECISIONS = ("auto", "single", "double")
HIGHEST_ORDER = 4096


@dataclass(frozen=True)
class Settings:
    polynomial: str = "peeling"  # a family in pylattice.polynomials
    order: int | None = None  # the polynomial's whole degree
    powers: tuple[int, ...] | None = None  # n_k of the peeling steps, designed as in the paper
    steps: tuple[tuple[int, float, float], ...] | None = None  # explicit peeling steps (n, sigma, r)
    rule: str | None = None  # the peeling design rule
    vectors: int | None = None  # the size of the Krylov basis
    tolerance: float | None = None  # the relative residual of the eigensolve
    max_iterations: int | None = None  # Krylov-Schur restarts, all rounds together
    max_applications: int | None = None
    memory: int | None = None  # bytes per rank; by default a share of what the node has free
    precision: str = "auto"  # of the polynomial; results are always checked in double
    certificate: bool = True
    miss_probability: float = 1e-6
    seed: int = 1

    def __post_init__(self) -> None:
        least = {"order": 1, "vectors": 4, "max_iterations": 1, "max_applications": 1, "memory": 1, "seed": 0}
        for name, bound in least.items():
            value = getattr(self, name)
            if value is not None and not isinstance(value, Real):
                advice = "in bytes" if name == "memory" else "a whole number"
                raise InputError(f"{name.replace('_', ' ')} must be {advice}, not {value!r:.80}")
            if value is not None and not getattr(self, name) >= bound:
                raise InputError(f"{name.replace('_', ' ')} must be at least {bound}, not {value}")
        for name in ("tolerance", "miss_probability"):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, Real) and 0 < float(value) < 1):
                raise InputError(f"the {name.replace('_', ' ')} must lie between 0 and 1, not {value}")
        if self.precision not in PRECISIONS:
            raise InputError(f"the precision is one of {', '.join(PRECISIONS)}, not {self.precision!r}")
        self._check_polynomial()

    def _check_polynomial(self) -> None:
        if self.powers and self.steps:
            raise InputError("give the powers or the steps of the peeling polynomial, not both")
        powers = self.powers or [n for n, _, _ in self.steps or ()]
        if powers and min(powers) < 1:
            raise InputError(f"the powers of peeling steps must be at least 1, not {list(powers)}")
        if powers and self.polynomial != "peeling":
            raise InputError(f"powers and steps belong to the peeling polynomial, not to {self.polynomial}")
        if powers and self.order not in (None, math.prod(powers)):
            raise InputError(
                f"the powers {list(powers)} give the order {math.prod(powers)}, not {self.order}"
            )
        if max(self.order or 1, math.prod(powers)) > HIGHEST_ORDER:
            raise InputError(f"the polynomial's order may be {HIGHEST_ORDER} at most")
        if self.polynomial != "peeling" or self.rule is not None:  # these imports would slow --help down
            from ..polynomials.families import FAMILIES
            from ..polynomials.peeling import RULES

            if self.polynomial not in FAMILIES:
                raise InputError(f"the polynomial is one of {', '.join(FAMILIES)}, not {self.polynomial!r}")
            if self.rule not in (None, *RULES):
                raise InputError(f"the design rule is one of {', '.join(RULES)}, not {self.rule!r}")


def size_text(size: float) -> str:
    return f"{size / 2**30:.2f} GiB" if size >= 2**30 else f"{size / 2**20:.0f} MiB"


def byte_count(text: str) -> int:
    """Bytes from text such as 4G or 512 MiB. Units are binary, as in SLURM, and one is needed."""
    match = re.fullmatch(r"\s*(\d{1,15}(?:\.\d*)?)\s*(?:([KMGT])(?:i?B)?|B)\s*", text, re.IGNORECASE)
    if match is None:
        raise InputError(f"the memory must be a size with its unit, such as 4G or 500M, not {text!r}")
    return int(float(match[1]) * 1024 ** "BKMGT".index((match[2] or "B").upper()))


def peeling_step(text: str) -> tuple[int, float, float]:
    """(n, sigma, r) from text such as 6,2,500."""
    try:
        n, sigma, r = text.split(",")
        return int(n), float(sigma), float(r)
    except ValueError:
        raise InputError(
            f"a peeling step is N,SIGMA,R with a whole N, such as 6,2,500, not {text!r}"
        ) from None
