"""The path from which programs written after the example of version 0.1.0 import PETSc and SLEPc."""

from .slepc.environment import COMPLEX_SCALARS, PETSc, SLEPc, petsc_summary, slepc_options

__all__ = ["COMPLEX_SCALARS", "PETSc", "SLEPc", "petsc_summary", "slepc_options"]
