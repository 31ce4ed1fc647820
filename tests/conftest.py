import os

# Before NumPy and MPI load: one BLAS thread, and no search for a network.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMPI_MCA_pml", "ob1")
os.environ.setdefault("OMPI_MCA_btl", "self")
os.environ.setdefault("OMPI_MCA_ess_singleton_isolated", "1")
