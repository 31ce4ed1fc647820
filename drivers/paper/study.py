"""What the paper's drivers share: their options, their gauge fields and a cache of raw results."""

import argparse
import hashlib
import json
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before NumPy loads, as times are those of one core

import pylattice as pl  # noqa: E402
from pylattice.cli import launcher  # noqa: E402


@dataclass(frozen=True)
class Ensemble:
    """The first `count` fields of a quenched chain."""

    lattice: str
    colours: int
    beta: float
    count: int
    thermalisation: int = 100
    separation: int = 20

    @property
    def name(self) -> str:
        return f"su{self.colours}_{self.lattice}_b{self.beta}_t{self.thermalisation}_s{self.separation}"

    @property
    def title(self) -> str:
        x, y, z, t = self.lattice.split("x")
        size = rf"{x}^3\times{t}" if x == y == z else r"\times".join((x, y, z, t))
        fields = "1 field" if self.count == 1 else f"{self.count} fields"
        return rf"quenched SU({self.colours}), ${size}$, $\beta={self.beta}$, {fields}"


class Study:
    """One run of a driver, on one rank."""

    def __init__(self, description: str | None, *extra: Callable[[argparse.ArgumentParser], object]) -> None:
        parser = argparse.ArgumentParser(
            description=description, formatter_class=argparse.RawTextHelpFormatter
        )
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "pylattice", "paper")
        parser.add_argument("--quick", action="store_true", help="a small size that takes seconds")
        parser.add_argument("--output", type=Path, default=Path("demo"), help="folder (default: %(default)s)")
        parser.add_argument("--cache", type=Path, default=cache, help="raw results (default: %(default)s)")
        for add in extra:
            add(parser)
        self.args = parser.parse_args()
        if launcher.launched()[1] > 1:
            parser.error("this driver runs on one rank")
        self.quick: bool = self.args.quick
        for folder in (self.args.output, self.args.cache):
            try:
                folder.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                parser.error(f"{folder}: {error.strerror}")

    def cached(self, compute: Callable[..., Any], *arguments: object) -> Any:
        """compute(study, *arguments) as JSON data; it is called only if the cache lacks the result."""
        key = hashlib.sha256(repr(arguments).encode()).hexdigest()[:16]
        path = self.args.cache / f"{compute.__name__}-{key}.json"
        if not path.exists():
            draft = path.with_suffix(f".{os.getpid()}")
            draft.write_text(json.dumps({"arguments": repr(arguments), "result": compute(self, *arguments)}))
            draft.replace(path)
        return json.loads(path.read_text())["result"]

    def fields(self, ensemble: Ensemble) -> Iterator[str]:
        """The names by which `gauge` gives the ensemble's fields. Missing ones are generated."""
        chain, made = None, 0
        for number in range(1, ensemble.count + 1):
            name = f"{ensemble.name}_{number}.nersc"
            while made < number and not (self.args.cache / name).exists():
                chain = chain or pl.quenched_chain(
                    *(ensemble.lattice, ensemble.colours, ensemble.beta, 1),
                    thermalisation=ensemble.thermalisation,
                    separation=ensemble.separation,
                )
                gauge, made = next(chain), made + 1
                if made == number:
                    pl.write_gauge(gauge, self.args.cache / name)
            yield name

    def gauge(self, name: str) -> pl.GaugeField:
        return pl.read_gauge(self.args.cache / name)

    def save(self, figure: Any, name: str) -> None:
        from pylattice.plots.canvas import save

        path = self.args.output / f"{name}{'-quick' if self.quick else ''}.png"
        save(figure, path, dpi=110)
        print(f"saved {path}")


def print_table(heading: list[str], rows: list[list[Any]]) -> None:
    """As Markdown."""
    for row in (heading, ["---"] * len(heading), *rows):
        print("|", " | ".join(map(str, row)), "|")
    print(flush=True)
