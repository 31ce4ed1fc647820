"""The eigenvalues of a Hermitian operator nearest zero, for the eigenflow."""
