"""Polynomials that bring the real half-line out of a spectrum, and their design. NumPy only."""
