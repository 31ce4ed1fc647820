"""The Wilson-Dirac operator: compiled, and in plain NumPy as its oracle."""
