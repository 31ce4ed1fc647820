"""An import path that programs rely on. The code is in pylattice.analysis.reweighting."""

from ..analysis.reweighting import Reweighted, reweight

__all__ = ["Reweighted", "reweight"]
