"""The search for real eigenvalues on PETSc, SciPy and NumPy matrices."""
