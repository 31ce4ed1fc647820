"""One module per kind of input file. Each has

TITLE           what messages call it
IS_LOG          whether the start of a long file is enough
claims(text)    whether the file is of this kind; the first of CODES to say so reads it
read(text)      the Simulation, or InputError
"""

from types import ModuleType

from . import chroma, fastsum, openqcd, openqcd_log, openqxd

CODES: tuple[ModuleType, ...] = (chroma, openqcd_log, openqxd, fastsum, openqcd)
