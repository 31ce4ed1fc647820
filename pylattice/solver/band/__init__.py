"""The outermost eigenvalues in a band round the real axis, real or not."""
