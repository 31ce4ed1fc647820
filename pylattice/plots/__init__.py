"""Pictures of spectra, polynomials and signs. Each draws on Matplotlib axes, and none needs MPI."""
