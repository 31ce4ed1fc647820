"""The forms of the site term C in D = C - kappa K. Each is one module, named in SITE_TERMS."""

from typing import Protocol

import numpy as np

from . import exponential, plain


class Form(Protocol):
    LINEAR: bool  # in kappa

    def transform(self, blocks: np.ndarray, kappa: float, b: float, bound: float) -> None:
        """Turn one time slice of the clover term S, packed as in clover.py, into C.

        b is 1 + 2 kappa (cf - 1) beside a boundary and otherwise 1, and |S| is at most `bound`.
        """


SITE_TERMS: dict[str, Form] = {"plain": plain, "exponential": exponential}
