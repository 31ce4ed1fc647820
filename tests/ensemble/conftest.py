import shutil

import pytest
from ensemble.samples import KAPPAS, by_name, pylattice, write_fields

from pylattice.jobs import one_configuration, solving
from pylattice.results import stamps


@pytest.fixture(scope="session")
def originals(tmp_path_factory):
    return write_fields(tmp_path_factory.mktemp("fields"), 3)


@pytest.fixture
def job(originals, tmp_path, monkeypatch, capfd):
    """Runs in a folder with conf.10 to conf.30. Each run tells what it read, and how many it solved."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(stamps, "_CLOCK_TICK", 0.0)
    for path in originals:
        shutil.copy(path, tmp_path)
    calls = {"read_file": [], "real_modes": [], "solve_at": []}
    for name, seen in calls.items():
        module = one_configuration if name == "read_file" else solving
        real = getattr(module, name)

        def spy(first, *others, real=real, seen=seen, **options):
            seen.append(first)
            return real(first, *others, **options)

        monkeypatch.setattr(module, name, spy)

    def run(*options, files=("conf.10",), kappas=KAPPAS, output=("--output", "run.h5")):
        for seen in calls.values():
            seen.clear()
        done = pylattice(capfd, "sign", *files, *(("--kappa", *kappas) if kappas else ()), *output, *options)
        done.read, done.solved = list(calls["read_file"]), len(calls["real_modes"] + calls["solve_at"])
        return done

    run.expected, run.report = by_name(originals), lambda *words: pylattice(capfd, "report", "run.h5", *words)
    return run
