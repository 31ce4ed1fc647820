import pytest

from pylattice.analysis.matching import match
from pylattice.analysis.naming import find_chains
from pylattice.errors import InputError


def paths(pattern, replicas=(0, 1), numbers=range(1, 13)):
    return ["/data/e/" + pattern.format(r=r, n=n) for r in replicas for n in numbers]


@pytest.mark.parametrize(
    "pattern",
    [
        "r{r}/conf.{n}",
        "replica_{r}/cnfg/su3_b5.7_{n}.lime",
        "r{r}_cfg{n}",
        "cfg{n}_r{r}",
        "cfg{n}_rep{r}.h5",
        "cfg{n}_s{r}",
        "cfg{n}_{r}",
        "conf_{r}_{n}",
        "H101r00{r}n{n}",
        "sfqcdr{r}n{n}",
        "run{r}/conf.{n}",
    ],
)
def test_the_number_of_a_replica_is_never_taken_for_time(pattern):
    chains = find_chains(paths(pattern)[::-1])
    assert [chain.replica for chain in chains] == [0, 1]
    for replica, chain in enumerate(chains):
        assert list(chain.numbers.items()) == list(zip(paths(pattern, [replica]), range(1, 13), strict=True))
    stated = find_chains(paths(pattern), [chain.pattern for chain in chains])  # as they are printed
    assert [chain.numbers for chain in stated] == [chain.numbers for chain in chains]


@pytest.mark.parametrize("pattern", ["r{r}/part{p}/conf.{n}", "job{p}/r{r}/conf.{n}", "r{r}_job{p}_cfg{n}"])
def test_pieces_whose_numbers_do_not_overlap_are_one_chain(pattern):
    found = find_chains("/e/" + pattern.format(r=r, p=n // 20, n=n) for r in (0, 1) for n in range(100))
    assert [list(chain.numbers.values()) for chain in found] == [list(range(100))] * 2


def test_replicas_that_say_so_stay_apart_wherever_their_numbers_start():
    for pattern in ("r{r}/conf.{n}", "H101r00{r}n{n}"):
        assert len(find_chains(paths(pattern, [0]) + paths(pattern, [1], range(20, 30)))) == 2


@pytest.mark.parametrize(
    ("names", "stated", "lengths"),
    [
        (paths("c_{r}_{n}", range(6)), ["c_{replica}_{number}"], [12] * 6),
        (paths("c_{n}_{r}"), ["c_{number}_{replica}"], [12] * 2),
        (paths("cfg{n}_traj{n}0", [0]), ["cfg{number}_traj*"], [12]),
        (
            paths("{r}/c.{n}", "ab") + paths("c/c.{n}", [0], range(13, 20)),
            ["a/c.{number}", "b/*{number}"],
            [12] * 2,
        ),
        (paths("even/c.{n}", [0], (2, 4, 6)) + paths("odd/c.{n}", [0], (1, 3, 5)), ["c.{number}"], [6]),
    ],
)
def test_an_ambiguous_naming_is_refused_until_it_is_stated(names, stated, lengths):
    with pytest.raises(InputError, match="not clear.*--chains"):
        find_chains(names)
    assert [len(chain.numbers) for chain in find_chains(names, stated)] == lengths


@pytest.mark.parametrize(
    ("stated", "cause"),
    [
        (["r0/conf.*"], "must have {number} once"),
        (["r7/b5_{number}"], "fits the end of no stored path"),
        (["b5_{number}"], "both number 1"),
        (["r0/b5_{number}", "r{replica}/b5_{number}"], "in two chains"),
        (["r0/*{number}*"], "in two ways"),
    ],
)
def test_bad_statements_of_chains(stated, cause):
    with pytest.raises(InputError, match=cause):
        find_chains(paths("r{r}/b5_{n}"), stated)


def test_a_pattern_is_text_and_may_give_a_name():
    names = paths("beta=5.7 (a+b)/{n}/links[{r}]")
    assert len(find_chains(names, "beta=5.7 (a+b)/{number}/links[{replica}]")) == 2
    chains = find_chains(names, "A1r00{replica}=beta=5.7 (a+b)/{number}/links[{replica}]")
    assert [(chain.name, chain.replica) for chain in chains] == [("A1r000", 0), ("A1r001", 1)]


def by_replica(replicas, names, stated=()):
    return match(
        ["3"] * len(replicas), dict(zip(names, names, strict=True)), find_chains(names, stated), replicas
    )


@pytest.mark.parametrize(
    ("pattern", "stored", "called"),
    [
        ("r{r}/conf.{n}", (0, 1), ["1", "0"]),
        ("H101r00{r}n{n}", (0, 1), ["1.0", "0.0"]),
        ("H101r00{r}n{n}", (0, 1), ["H101r001", "r0"]),
        ("stream_{r}/conf.{n}", "ab", ["b", "stream_a"]),
    ],
)
def test_replica_and_number_are_a_key(pattern, stored, called):
    assert by_replica(called, paths(pattern, stored)) == paths(pattern, stored[::-1], [3])


@pytest.mark.parametrize(
    ("called", "names"),
    [
        (["1"], paths("r{r}/conf.{n}", [0])),
        (["1", "2"], paths("r{r}/conf.{n}")),  # the table counts from 1
        (["0"], paths("conf.{n}", [0])),
        (["b"], paths("a/b5.7_{n}", [0])),
        (["H102r000"], paths("H101r000n{n}", [0])),
        (["conf"], paths("r{r}/conf.{n}")),
    ],
)
def test_a_replica_that_is_in_doubt_is_refused(called, names):
    with pytest.raises(InputError, match="--chains 'NAME=PATTERN'"):
        by_replica(called, names)


def test_stated_names_settle_the_replicas():
    names = paths("r{r}/conf.{n}")
    assert by_replica(["1", "2"], names, ["1=r0/conf.{number}", "2=r1/conf.{number}"]) == [
        names[2],
        names[14],
    ]
    assert by_replica(["0", "1"], names[:12]) == [names[2], None]
