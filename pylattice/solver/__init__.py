"""Real eigenvalues of any operator. Knows nothing of lattices; alone imports PETSc and SLEPc."""
