"""The logs of openQCD and openQCD-FASTSUM, which start with the input's sections in another syntax."""

import re

from ...errors import InputError
from ..sections import Section, Sections, has_line, title_of
from ..simulation import Simulation
from . import fastsum

TITLE = "openQCD log"
IS_LOG = True

_TYPES = {"Open": "0", "SF": "1", "Open-SF": "2", "Periodic": "3"}
_RENAMED = {"Schroedinger functional boundary values": "Boundary values"}
_WORK = re.compile(r"(Trajectory|Configuration|Update cycle|Measurement run) no \d")


def claims(text: str) -> bool:
    return has_line(text[: 1 << 16], r"Program version openQ")


def _add_values(section: Section, line: str) -> None:
    """From lines such as "isw = 1, csw = 1.9", "theta = 0.0,0.0,0.0" and "kappa[ 1] = 0.13"."""
    for entry in re.split(r",\s*(?=[A-Za-z])", line):
        key, _, values = entry.partition("=")
        key, words = "_".join(key.split()), values.replace(",", " ").split()
        if numbered := re.fullmatch(r"kappa\[_?(\d{1,3})\]", key):
            listed = section.lines.setdefault("kappa", [[]])[0]
            if int(numbered[1]) != len(listed) or len(words) != 1:
                raise InputError(f"the line of kappa[{numbered[1]}] is out of order or damaged")
            listed += words
        else:
            section.add(key, words)


def _parse(text: str) -> Sections:
    """A block runs on over blank lines, up to the first that is not of its form."""
    sections, section, in_header = Sections(), Section(""), False
    for line in text.splitlines():
        line = " ".join(line.partition("#")[0].split())
        if line.startswith("Program version") or _WORK.match(line):
            section, in_header = Section(""), line.startswith("Program")
        elif not (line and in_header):
            continue
        elif boundary := re.fullmatch(r"(\S+) boundary conditions", line):
            section = sections.begin("Boundary conditions")
            section.add("type", [_TYPES.get(boundary[1], boundary[1])])
        elif line.endswith(":"):
            section = sections.begin(_RENAMED.get(line[:-1], title_of(line[:-1])))
        elif kind := re.fullmatch(r"(AC\w+) action|(RW\w+) factor", line):
            section.add("action" if kind[1] else "rwfact", [kind[1] or kind[2]])
        elif "=" in line:
            _add_values(section, line)
        else:
            section = Section("")
    return sections


def read(text: str) -> Simulation:
    if has_line(text, r"Program version openQ\*D|Flavour \d+:"):
        raise InputError("the logs of openQ*D are not read; give the run's input file")
    sections = _parse(text)
    if "Boundary conditions" in sections and not has_line(text, r"Program version openQCD-1\.[0-4]"):
        sections["Boundary conditions"].words("theta")  # or the log is cut short
    return fastsum.read_sections(sections, TITLE)
