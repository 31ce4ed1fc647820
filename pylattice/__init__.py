"""Real eigenvalues and certified determinant signs of the Wilson-Dirac operator.

Names load on first use, so that importing the package starts neither MPI nor PETSc.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"

if TYPE_CHECKING:
    from .analysis.averages import Estimate as Estimate
    from .analysis.export import cls_list as cls_list
    from .analysis.export import sign_obs as sign_obs
    from .analysis.reweighting import Reweighted as Reweighted
    from .analysis.reweighting import reweight as reweight
    from .analysis.table import Table as Table
    from .analysis.table import read_table as read_table
    from .dirac.action import Action as Action
    from .dirac.wilson import WilsonDirac as WilsonDirac
    from .errors import InputError as InputError
    from .errors import UndecidedError as UndecidedError
    from .formats.arrays import gauge_from_array as gauge_from_array
    from .formats.arrays import gauge_to_array as gauge_to_array
    from .formats.reading import GaugeFile as GaugeFile
    from .formats.reading import read_file as read_file
    from .formats.reading import read_gauge as read_gauge
    from .formats.writing import write_gauge as write_gauge
    from .gauge.field import GaugeField as GaugeField
    from .gauge.heatbath import quenched as quenched
    from .gauge.heatbath import quenched_chain as quenched_chain
    from .gauge.plaquette import plaquette as plaquette
    from .gauge.stout import stout_smear as stout_smear
    from .inputs.reading import read_action as read_action
    from .inputs.simulation import Simulation as Simulation
    from .lattice.geometry import Lattice as Lattice
    from .results.reading import read_results as read_results
    from .signs.eigenvalues import Eigenvalues as Eigenvalues
    from .signs.eigenvalues import eigenvalues as eigenvalues
    from .signs.eigenvector_file import write_eigenvectors as write_eigenvectors
    from .signs.flow import Flow as Flow
    from .signs.flow import eigenflow as eigenflow
    from .signs.modes import real_modes as real_modes
    from .signs.result import RealMode as RealMode
    from .signs.result import RealModes as RealModes
    from .signs.result import Sign as Sign
    from .signs.single import SolvedSign as SolvedSign
    from .signs.single import sign as sign
    from .solver.matrices.real_eigenvalues import RealEigenvalue as RealEigenvalue
    from .solver.matrices.real_eigenvalues import RealEigenvalues as RealEigenvalues
    from .solver.matrices.real_eigenvalues import real_eigenvalues as real_eigenvalues
    from .solver.settings import Settings as Settings

_HOMES = {
    "eigenvalues": "signs.eigenvalues",
    "Eigenvalues": "signs.eigenvalues",
    "write_eigenvectors": "signs.eigenvector_file",
    "eigenflow": "signs.flow",
    "Flow": "signs.flow",
    "real_eigenvalues": "solver.matrices.real_eigenvalues",
    "RealEigenvalues": "solver.matrices.real_eigenvalues",
    "RealEigenvalue": "solver.matrices.real_eigenvalues",
    "read_action": "inputs.reading",
    "Simulation": "inputs.simulation",
    "InputError": "errors",
    "UndecidedError": "errors",
    "Lattice": "lattice.geometry",
    "GaugeField": "gauge.field",
    "plaquette": "gauge.plaquette",
    "stout_smear": "gauge.stout",
    "quenched": "gauge.heatbath",
    "quenched_chain": "gauge.heatbath",
    "read_gauge": "formats.reading",
    "read_file": "formats.reading",
    "GaugeFile": "formats.reading",
    "write_gauge": "formats.writing",
    "gauge_from_array": "formats.arrays",
    "gauge_to_array": "formats.arrays",
    "Action": "dirac.action",
    "WilsonDirac": "dirac.wilson",
    "Settings": "solver.settings",
    "real_modes": "signs.modes",
    "RealMode": "signs.result",
    "RealModes": "signs.result",
    "Sign": "signs.result",
    "sign": "signs.single",
    "SolvedSign": "signs.single",
    "read_results": "results.reading",
    "reweight": "analysis.reweighting",
    "read_table": "analysis.table",
    "Table": "analysis.table",
    "Reweighted": "analysis.reweighting",
    "Estimate": "analysis.averages",
    "sign_obs": "analysis.export",
    "cls_list": "analysis.export",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pylattice' has no attribute {name!r}")
    import_module(".solver.startup", __name__).ask_for_funneled()
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
