"""The syntax of openQCD and its descendants: [Title], then lines of a key and its values; # comments."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from ..errors import InputError
from . import numbers

MOST_VALUES = 1000  # on one line

# Sections that steer the algorithm, a measurement or the files. The deflation has a kappa of its own.
_HARMLESS = re.compile(
    r"(Run name|.*[Dd]irector(y|ies)|(Initial |Input |Output )?[Cc]onfigurations?|(In|Out)put storage format"
    r"|Random number generator|(HMC|SMD) parameters|MD (trajectories|integrator)|Update cycles|Level|Force"
    r"|Action|Rational|Reweighting factor|(Eigen )?Solver.*|SAP.*|Deflation .*|.*Wilson flow.*|Power method"
    r"|Source fields|Observables|Observable fields|Propagators|Trajectories)( \d+)?"
)
_OF_THE_OPERATOR = re.compile(
    r"smear|stout|hyp|hex|aniso|twist|chemical|flavo|quark|fermion|dirac|clover|bound|field|charge|represent"
    r"|lattice|mass|kappa|csw|isw|theta|rho|\bmu",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Section:
    title: str
    lines: dict[str, list[list[str]]] = field(default_factory=dict)  # the values, each time that a key comes

    def __contains__(self, key: str) -> bool:
        return key in self.lines

    def add(self, key: str, values: list[str]) -> None:
        self.lines.setdefault(key, []).append(values)

    def where(self, key: str) -> str:
        return f"{key} in [{self.title}]"

    def words(self, key: str, count: int | None = None) -> list[str]:
        """All values, or just `count` of them, after which a remark may follow but no further number."""
        if key not in self:
            raise InputError(f"[{self.title}] lacks {key}")
        first, *again = self.lines[key]
        if any(values != first for values in again):
            raise InputError(f"{self.where(key)} occurs more than once, with other values")
        if len(first) > MOST_VALUES:
            raise InputError(f"{self.where(key)} has more than {MOST_VALUES} values")
        if count and (len(first) < count or any(map(numbers.is_real, first[count : count + 1]))):
            raise InputError(f"{self.where(key)} must have {count} value(s), not {' '.join(first)[:60]!a}")
        return first[:count]

    def word(self, key: str) -> str:
        return self.words(key, 1)[0]

    def reals(self, key: str, count: int | None = None) -> tuple[float, ...]:
        return tuple(numbers.real(word, self.where(key)) for word in self.words(key, count))

    def real(self, key: str) -> float:
        return self.reals(key, 1)[0]

    def wholes(self, key: str, count: int | None = None) -> tuple[int, ...]:
        return tuple(numbers.whole(word, self.where(key)) for word in self.words(key, count))

    def whole(self, key: str) -> int:
        return self.wholes(key, 1)[0]

    def only(self, keys: str) -> "Section":
        """Itself, unless it has other keys than these: a variant of the code may have another operator."""
        for key in self.lines:
            if key not in keys.split():
                raise InputError(f"{self.where(title_of(key))} is not known, and may change the operator")
        return self


class Sections:
    """Remembers which sections were asked for, so that the rest can be accounted for."""

    def __init__(self) -> None:
        self._found: dict[str, list[Section]] = {}
        self._used: set[str] = set()

    def __contains__(self, title: str) -> bool:
        return title in self._found

    def __getitem__(self, title: str) -> Section:
        if title not in self:
            raise InputError(f"the section [{title}] is missing")
        first, *again = self._found[title]
        if any(section != first for section in again):
            raise InputError(f"the section [{title}] occurs more than once, with other contents")
        self._used.add(title)
        return first

    def begin(self, title: str) -> Section:
        self._found.setdefault(title, []).append(section := Section(title))
        return section

    def one_of(self, *titles: str) -> Section | None:
        found = [title for title in titles if title in self]
        if len(found) > 1:
            raise InputError(f"[{found[0]}] and [{found[1]}] belong to different programs; keep one")
        return self[found[0]] if found else None

    def numbered(self, word: str) -> Iterator[Section]:
        titles = [title for title in self._found if re.fullmatch(rf"{word} \d{{1,9}}", title)]
        return (self[title] for title in sorted(titles, key=lambda title: int(title.split()[-1])))

    def has_key(self, key: str) -> bool:
        return any(key in section for found in self._found.values() for section in found)

    def account_for_rest(self) -> list[str]:
        """Refuses an unknown section that speaks of the operator, and returns a note on any others."""
        unknown = [
            title for title in self._found if title not in self._used and not _HARMLESS.fullmatch(title)
        ]
        for title in unknown:
            keys = (key for section in self._found[title] for key in section.lines)
            if _OF_THE_OPERATOR.search(" ".join([title, *keys])):
                raise InputError(
                    f"the section [{title}] is not known, and may change the operator; if it does not, "
                    "take it out of a copy of the file"
                )
        names = ", ".join(f"[{title}]" for title in unknown[:10])
        return [f"not known, and taken not to change the operator: {names}"] if unknown else []


def title_of(words: str) -> str:
    """With single blanks, and safe to print."""
    return ascii(" ".join(words.split())[:80])[1:-1]


def parse(text: str) -> Sections:
    sections, section = Sections(), Section("")
    for number, line in enumerate(text.splitlines(), start=1):
        line = line.partition("#")[0].strip(" \t\xa0\ufeff\x1a\0")
        if line.startswith("["):
            if "]" not in line:
                raise InputError(f"line {number} opens a section's title, and lacks the ]")
            section = sections.begin(title_of(line[1:].partition("]")[0]))
        elif words := line.split():
            section.add(words[0], words[1:])
    return sections


def has_line(text: str, pattern: str) -> bool:
    """Whether a line starts with this, in which a blank stands for any white space."""
    start = re.compile(pattern.replace(" ", r"\s*"))
    return any(start.match(line.strip()) for line in text.splitlines())
