"""From stored signs to reweighted numbers. Needs no MPI."""
