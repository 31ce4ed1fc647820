"""From eigenvalues to real modes and signs."""
