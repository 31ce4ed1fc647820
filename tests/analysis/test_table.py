import pytest

from pylattice.analysis.matching import match
from pylattice.analysis.table import Table, read_table
from pylattice.errors import InputError

PLAIN = "config,plaq,pbp\n100,0.55,-1.25e-3\n110,0.5625,2\n"
FORMS = {
    "plain": PLAIN,
    "windows": PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
    "old mac": PLAIN.replace("\n", "\r"),
    "utf-16": PLAIN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": PLAIN.encode("utf-16-be"),
    "code page in a comment": ("# Größe\n" + PLAIN).encode("cp1252"),
    "semicolons": PLAIN.replace(",", ";"),
    "decimal commas": "sep=;\n" + PLAIN.replace(",", ";").replace(".", ","),
    "blanks with decimal commas": PLAIN.replace(",", "  ").replace(".", ","),
    "padded": PLAIN.replace(",", " ,\t").replace("\n", " \n\n"),
    "aligned by tabs": "config\tplaq\t\tpbp\n100\t\t0.55\t-1.25e-3\n110\t\t0.5625\t2\n",
    "quoted": '"config","plaq","pbp"\n"100","0,55","-1,25e-3"\n"110","0,5625","2"',
    "spreadsheet": "Run 7,5.7,2\n,,\n" + PLAIN.replace("\n", ",,\n") + ",,\n",
    "empty first column": ",config,plaq,pbp\n,100,0.55,-1.25e-3\n,110,0.5625,2\n",
    "comments": "% beta 5.7\n# config plaq pbp\n# a b c\n100 0.55 -1.25D-3 # hot\n# restart\n110 .5625 +2.\n",
    "joined": "config,plaq,pbp\n100,0.55,\u22121.25e-3\nconfig,plaq,pbp\n110,0.5625,2\n",
    "key last": "plaq,pbp,Cfg_Nr\n0.55,-1.25e-3,100\n0.5625,2,110\n",
    "pandas": ",config,plaq,pbp\n0,100,0.55,-1.25e-3\n1,110,0.5625,2\n",
    "R": '"config" "plaq" "pbp"\n"1" 100 0.55 -0.00125\n"2" 110 0.5625 2\n',
    "markdown": "| config | plaq | pbp |\n|---|---|---|\n| 100 | 0.55 | -1.25e-3 |\n| 110 | 0.5625 | 2 |\n",
    "a column of text": "config,note,plaq,pbp\n100,hot,0.55,-1.25e-3\n110,,0.5625,2\n",
}


def table(tmp_path, content, **options):
    path = tmp_path / "table.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(path, **options)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_table(tmp_path, form):
    found = table(tmp_path, FORMS[form])
    assert found.keys == ("100", "110")
    assert found.columns == {"plaq": (0.55, 0.5625), "pbp": (-0.00125, 2.0)}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no row"),
        ("config,plaq\n", "no row"),
        ("0.5\n0.6\n", "no row"),
        (b"PK\x03\x04...", "spreadsheet"),
        (PLAIN + "120,0.5\n", "line 4: pbp of 120 is ''"),
        (PLAIN + "120,nan,1\n", "line 4: plaq of 120 is 'nan'"),
        (PLAIN + "120,1e999,1\n", "not a finite number"),
        (PLAIN + "120,0,5,1\n", "line 4 has 4 cells"),
        (PLAIN + ",0.5,1\n", "line 4 names no configuration"),
        ("config,plaq\n100,n/a\n110,0.5\n120,0.5\n", "line 2: plaq of 100"),
        ("step,plaq\n100,0,5\n110,0,6\n", "2 headings, but the rows have 3"),
        ("config plaq pbp\n100 1 2\n110 3\n120 1 2\n", "line 3 has 2 cells"),
        ("config;plaq\n100;0,5\n110;1.234\n", "one decimal mark"),
        ("config\tplaq\n100\t1,234\n110\t12\n", "may group thousands"),
        ("config,a,a\n100,1,2\n", "two columns are headed 'a'"),
        (",step,plaq\n0,100,0.5\n1,110,0.6\n", "--key"),
        ("config,plaq\ngrößer,1\n".encode("cp1252"), "line 2 is in an unknown encoding"),
    ],
)
def test_a_doubtful_table_is_refused_with_the_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        table(tmp_path, content)


def test_options_settle_what_the_table_leaves_open(tmp_path):
    assert table(tmp_path, "config\tplaq\n100\t1,234\n", decimal=",").columns == {"plaq": (1.234,)}
    found = table(tmp_path, "0.5 100 nan\n0.6 110 7\n", key="2", columns=["1"])
    assert (found.keys, found.columns) == (("100", "110"), {"column 1": (0.5, 0.6)})
    assert list(table(tmp_path, PLAIN, columns=["PBP"]).columns) == ["pbp"]
    assert table(tmp_path, "cfg,0,1\n100,5,6\n").columns == {"0": (5.0,), "1": (6.0,)}
    with pytest.raises(InputError, match="the nearest is 'plaq'"):
        table(tmp_path, PLAIN, columns=["plak"])


def matched(keys, *paths):
    return match(keys, {path: path.rpartition("/")[2] for path in paths})


@pytest.mark.parametrize(
    "pattern",
    ["conf.{}", "conf.{}.lime", "run1n{}", "su3_8x8x8x16_b5.7_s1_0{}.nersc", "cfg_{}_b5.7", "c{}.h5"],
)
def test_rows_are_matched_by_number(pattern):
    paths = [f"/e5/{pattern.format(n)}" for n in (100, 110, 120)]
    assert matched(["0120", "1.000e+02", "110.0", "1", "5"], *paths) == [
        paths[2],
        paths[0],
        paths[1],
        None,
        None,
    ]


def test_rows_are_matched_by_name_and_never_by_a_guess():
    paths = ["/e/r0/conf.1.lime", "/e/r1/conf.1.lime", "/e/r1/conf.2.lime"]
    assert matched(["conf.2", "r0\\conf.1.lime", "/e/r1/conf.1.lime", "r0/conf.2"], *paths) == [
        *paths[2:],
        *paths[:2],
        None,
    ]
    assert matched(["2.000"], *paths) == [None]
    for keys, cause in ((["1"], "may mean"), (["conf.1.lime"], "may mean"), (["2", "conf.2"], "two rows")):
        with pytest.raises(InputError, match=cause):
            matched(keys, *paths)


@pytest.mark.parametrize(
    "second", ["# config pbp plaq", "# config plaq top", "# cfg a b", "#plaq pbp config"]
)
def test_joined_tables_with_other_headings_are_refused(tmp_path, second):
    first, rows = "# config plaq pbp\n100 0.55 2\n110 0.56 3\n", "\n120 4 0.57\n"
    with pytest.raises(InputError, match="line 4 has the headings"):
        table(tmp_path, first + second + rows)
    with pytest.raises(InputError, match="rows of numbers stand above it"):
        table(tmp_path, first + second.strip("#") + rows)
    for remark in ("# config plaq pbp", "# restarted from config", "# 115 0.5 2", "# config 115 lost"):
        assert table(tmp_path, first + remark + rows).keys == ("100", "110", "120")


def test_headings_in_a_longer_comment_must_keep_their_order_too(tmp_path):
    with pytest.raises(InputError, match="line 3 has the headings"):
        table(tmp_path, "# columns: n a b\n1 2 3\n# columns: n b a\n2 3 2\n")


LONG = "rep cfg x0 c w\n0 1 1 0.1 2\n0 1 0 0.2 2\n1 1 0.0 0.3 4\n1 1 1.0 0.4 4\n"


def test_one_row_per_replica_configuration_and_slice(tmp_path):
    found = table(tmp_path, LONG, weights=["w"])
    assert (found.replicas, found.keys, found.weights) == (("0", "1"), ("1", "1"), {"w": (2.0, 4.0)})
    assert list(found.columns.items()) == [("c[0]", (0.2, 0.3)), ("c[1]", (0.1, 0.4))]
    bare = LONG.partition("\n")[2]
    assert table(tmp_path, bare, key="2", replica="1", time_slice="3", weights=["5"]).columns[
        "column 4[1]"
    ] == (0.1, 0.4)
    assert list(table(tmp_path, "cfg,t,o\n1,0.5,2\n2,0.7,3\n").columns) == ["t", "o"]  # one row each
    assert (
        table(tmp_path, "run,o\n1,2\n2,3\n").keys
        == table(tmp_path, "run,n,o\n0,1,2\n0,2,3\n").keys
        == ("1", "2")
    )
    assert table(tmp_path, "cfg,run,o\n1,7,2\n2,7,3\n", replica="none").replicas is None


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (LONG + "1 2 0 0.5 1\n", "2 of replica 1 has no row for the slice 1"),
        (LONG + "1 1 0 0.5 4\n", "lines 4 and 6 both have the slice 0"),
        (LONG.replace("0.4 4", "0.4 5"), "the weight w differs between the slices"),
        (LONG.replace(" 4\n", " -4\n"), "must be positive"),
        (LONG.replace(" c ", " t "), "say with --slice"),
        (LONG.replace(" c ", " stream "), "say with --replica"),
    ],
)
def test_doubtful_slices_and_weights_are_refused(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        table(tmp_path, content, weights=["w"])


@pytest.mark.parametrize("values", [(1.0,), (1.0, float("nan")), (1.0, 1j)])
def test_a_table_made_in_python_is_checked_too(values):
    with pytest.raises(InputError, match="one finite, real number for each key"):
        Table((1, 2), {"o": values})


def test_a_huge_file_is_refused_unread(tmp_path):
    with open(tmp_path / "huge.csv", "wb") as stream:
        stream.truncate(10**9)  # a hole, which takes no space
    with pytest.raises(InputError, match="512 MiB at most"):
        read_table(tmp_path / "huge.csv")
