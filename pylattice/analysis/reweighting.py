"""Observables reweighted with the stored signs and the ensemble's other factors. Needs no MPI."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..errors import InputError, UndecidedError
from ..results.reading import Results
from . import averages
from .averages import Chains, Estimate
from .estimates import estimates
from .flavours import Flavour, Joined, Kappas, stored_signs
from .matching import match
from .naming import Chain, find_chains
from .rwms import Paths, files_by_chain, product_by_path
from .table import Table
from .wording import listed

_LIKE_A_WEIGHT = re.compile(
    r"w[12]?|w_?(tm|rat|light|strange|[ls])|rw.*|.*_rwf?|.*(weight|rhmc|twisted).*|tm", re.IGNORECASE
)


@dataclass(frozen=True)
class ChainUsed:
    """The part of a chain that enters the averages."""

    pattern: str
    configurations: int
    first: int
    last: int
    negative: int


@dataclass(frozen=True)
class Reweighted:
    kappa: float | tuple[float, ...]  # several, if their signs were multiplied
    configurations: int  # those that enter the averages
    negative: int
    sign: Estimate  # <sign>, with no other factor
    observables: dict[str, Estimate]  # <O w sign>/<w sign>
    unweighted: dict[str, Estimate]  # <O>
    missing: tuple[str, ...]  # rows whose configuration is not in the results, or not in the ms1.dat files
    undecided: tuple[str, ...]  # rows whose configuration has no sign, each with the reason
    unmeasured: tuple[str, ...]  # configurations that have no row
    warnings: tuple[str, ...]
    flavours: tuple[Flavour, ...] = ()  # whose signs were multiplied
    weights: tuple[str, ...] = ()  # where the factors of w come from
    weight: Estimate = Estimate(None)  # <w sign>
    chains: tuple[ChainUsed, ...] = ()
    sign_changes: int = 0
    covariance: np.ndarray | None = field(default=None, compare=False, repr=False)  # of `observables`


def reweight(
    results: Results,
    table: Table,
    kappa: Kappas,
    allow_missing: bool = False,
    *,
    rwms: Paths = (),
    rwms_factors: Sequence[int] = (),
    join: Joined = (),
    chains: Sequence[str] | str = (),
    covariance: bool = False,
) -> Reweighted:
    """<O w sign>/<w sign> for each column, where w is the product of the table's weights and of `rwms`.

    The signs at all the kappas given are multiplied, and so are those of each (results, kappa) in `join`.
    Leaving rows out can bias the averages, so a row without a sign is an error unless it is allowed.
    """
    if not isinstance(table, Table):
        raise InputError(f"the table must come from read_table or Table, and not be a {type(table).__name__}")
    stored = stored_signs(results, kappa, join)
    found_chains = find_chains(stored.files, chains)
    places = {path: (c.pattern, number) for c in found_chains for path, number in c.numbers.items()}
    paths = match(table.keys, stored.files, found_chains, table.replicas)
    named = {path: row for row, path in enumerate(paths) if path is not None}
    if chains and (outside := [stored.files[path] for path in named if path not in places]):
        raise InputError(f"none of the stated chains has {listed(outside)}")
    factors, sources = _factors_of_files(rwms, rwms_factors, found_chains, named)

    unknown = [table.row_name(row) for row, path in enumerate(paths) if path is None]
    unweighed = [table.row_name(row) for path, row in named.items() if path not in factors]
    undecided = stored.undecided(named)
    used = {path: row for path, row in named.items() if path in stored.values and path in factors}
    lacks = [f"no stored configuration for the rows {listed(unknown)}"] if unknown else []
    lacks += [f"no factor in the ms1.dat files for the rows {listed(unweighed)}"] if unweighed else []
    lacks += [stored.lack(undecided)] if undecided else []
    if lacks and not (allow_missing and used):
        advice = "; --allow-missing leaves them out" if used else ""
        raise (InputError if unknown or unweighed else UndecidedError)("; ".join(lacks) + advice)
    warnings = [f"left out: {text}" for text in lacks] + stored.warnings_for(used)
    if unmeasured := tuple(file for path, file in stored.files.items() if path not in named):
        warnings.append(f"the table has no row for {listed(unmeasured)}")
    headings = dict.fromkeys(table.slices.get(name, (name,))[0] for name in table.columns)
    if suspects := [name for name in headings if _LIKE_A_WEIGHT.fullmatch(name)]:
        warnings.append(
            f"averaged as observables: {listed(suspects)}; name reweighting factors with --weight"
        )

    rows = np.array(list(used.values()))
    order = Chains([places.get(path, (path, 0)) for path in used])
    signs = np.array(stored.of(list(used)), dtype=float)
    w = _product(
        [[factors[path] for path in used], *(np.array(each)[rows] for each in table.weights.values())]
    )
    columns = {name: np.array(values, dtype=float)[rows] for name, values in table.columns.items()}
    found = estimates(order, columns, signs, w)
    kappas = tuple(flavour.kappa for flavour in stored.flavours)
    return Reweighted(
        kappa=kappas if len(kappas) > 1 else kappas[0],
        configurations=len(used),
        negative=int((signs < 0).sum()),
        sign=found.sign,
        observables=found.observables,
        unweighted=found.unweighted,
        missing=(*unknown, *unweighed),
        undecided=undecided,
        unmeasured=unmeasured,
        warnings=(*warnings, *found.warnings),
        flavours=stored.flavours,
        weights=(*(f"the column {name}" for name in table.weights), *sources),
        weight=found.weight,
        chains=_chains_used(found_chains, dict(zip(used, signs, strict=True))),
        sign_changes=order.changes(signs),
        covariance=_covariance(columns, w * signs, found.observables) if covariance else None,
    )


def _factors_of_files(
    rwms: Paths, wanted: Sequence[int], chains: Sequence[Chain], paths: Collection[str]
) -> tuple[dict[str, float], list[str]]:
    """Each path's product of factors, which is 1 if no files are given, and in words where they come from."""
    if not rwms:
        if wanted:
            raise InputError("--rwms-factors picks among the factors of the files given with --rwms")
        return dict.fromkeys(paths, 1.0), []
    factors, sources, served = {}, [], set[str]()
    for chain, file in files_by_chain(rwms, chains):
        chosen = wanted or range(len(file.factors))
        factors.update(product_by_path(chain, file, chosen))
        sources.append(f"factor {' x '.join(map(str, chosen))} of {file.path}, for {chain}")
        served.update(chain.numbers)
    if lacking := [path for path in paths if path not in served]:
        raise InputError(f"no file given with --rwms is of the chain of {listed(lacking)}")
    return factors, sources


def _product(factors: Sequence[Sequence[float] | np.ndarray]) -> np.ndarray:
    with np.errstate(over="ignore", invalid="ignore"):
        product = np.array(factors).prod(axis=0)
        if not 0 < product.sum() < np.inf:
            raise InputError("the product of the weights overflows or vanishes; divide each by a constant")
    return product


def _chains_used(chains: Sequence[Chain], signs: dict[str, float]) -> tuple[ChainUsed, ...]:
    found = []
    for chain in chains:
        if paths := [path for path in chain.numbers if path in signs]:
            first, last = chain.numbers[paths[0]], chain.numbers[paths[-1]]
            found.append(
                ChainUsed(chain.pattern, len(paths), first, last, sum(int(signs[p] < 0) for p in paths))
            )
    return tuple(found)


def _covariance(
    columns: dict[str, np.ndarray], weights: np.ndarray, found: dict[str, Estimate]
) -> np.ndarray:
    errors = [estimate.error for estimate in found.values() if estimate.error is not None]
    if len(errors) < len(found):
        raise InputError("there is no covariance, as the configurations are too few or their weights cancel")
    return averages.covariance(list(columns.values()), weights, errors)
