"""How PETSc is to start, should this package be the first to import it."""

# Starting PETSc is collective on all ranks, as in any program that imports it. A program whose groups of
# ranks reach their first solve at different times, or never, sets this first.
# PETSc.COMM_WORLD is then serial.
each_rank_alone = False
