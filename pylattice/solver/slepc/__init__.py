"""The glue to PETSc and SLEPc: start-up, the shell matrix and transform, and one run of Krylov-Schur."""
