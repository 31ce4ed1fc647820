"""One module per gauge format. Every module here is found by itself, and has

NAME, TITLE     what results and messages call the format
HAS_SIGNATURE   whether a magic number marks it; such formats are asked first
describe(source, lattice) -> Header | None
                None if the file is of another format, InputError if it is a broken one of this.
                It runs on one rank. `lattice` is the size that the user gave, if any.

and, if it can be written,

SUFFIXES        the endings of file names that select it
KEEPS           which of the field's stated "group" and "boundaries" it stores
write(gauge, output, precision, found)
                collective; `output` is an empty Output, and `found` is the Survey of the links
"""
