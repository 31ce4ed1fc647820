"""Import paths of version 0.1.0. The code is in `pylattice.results` and `pylattice.analysis`."""
