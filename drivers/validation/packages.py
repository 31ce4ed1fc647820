"""Installs pylattice from an sdist, a wheel and git, and runs `sign` from each under mpiexec.

Each goes into a new environment outside the checkout, which borrows PETSc and the other requirements
from the running one, and must find the modes and signs that the checkout finds on one rank. The git
package is the last commit. Each package takes one compilation of the kernels, a minute or two.

    make all; .venv/bin/python drivers/validation/packages.py [--quick]
"""

import argparse
import json
import math
import os
import subprocess
import sys
import sysconfig
import tempfile
import venv
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
GENERATE = ["generate", "--group", "su3", "--lattice", "4x4x4x4", "--beta", "5.0", "--seed", "1"]
KAPPAS = ["--kappa", "0.15:0.26:0.01"]


def run(*command: str | Path, cwd: Path) -> str:
    done = subprocess.run(command, cwd=cwd, text=True, capture_output=True, timeout=1800)
    if done.returncode:
        sys.exit(f"failed: {' '.join(map(str, command))}\n{done.stdout}{done.stderr}")
    return done.stdout


def new_environment(folder: Path) -> Path:
    """Its Python, which imports all that this one does except the checkout."""
    venv.create(folder, symlinks=True)
    # pip's isolated builds drop all that a .pth file names, so that must not be the standard library.
    stdlib = Path(os.__file__).resolve().parent
    own = (ROOT, stdlib, stdlib / "lib-dynload")
    borrowed = [path for path in sys.path[1:] if os.path.isdir(path) and Path(path).resolve() not in own]
    site = sysconfig.get_path("platlib", "venv", {"base": str(folder), "platbase": str(folder)})
    Path(site, "borrowed.pth").write_text("\n".join(borrowed))
    return folder / "bin" / "python"


def make_sdist(work: Path) -> Path:
    backend = "import sys, setuptools.build_meta as backend; backend.build_sdist(sys.argv[1])"
    run(sys.executable, "-c", backend, work, cwd=ROOT)
    return next(work.glob("pylattice-*.tar.gz"))


def make_wheel(sdist: Path, work: Path) -> Path:
    """From the sdist, so that a source file missing there shows."""
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--no-cache-dir", sdist, cwd=work)
    return next(work.glob("pylattice-*.whl"))


def same_answer(found: dict[str, Any], expected: dict[str, Any]) -> bool:
    signs, wanted_signs = ([entry["sign"] for entry in answer["signs"]] for answer in (found, expected))
    modes, wanted_modes = ([mode["kappa"] for mode in answer["real_modes"]] for answer in (found, expected))
    return (
        signs == wanted_signs
        and len(modes) == len(wanted_modes)
        and all(math.isclose(a, b, abs_tol=2e-6) for a, b in zip(modes, wanted_modes, strict=True))
    )


def check(name: str, package: str | Path, field: Path, expected: dict[str, Any], work: Path) -> None:
    python = new_environment(work / name)
    # A borrowed record of pylattice must not pass for the installation.
    run(python, "-m", "pip", "install", "--force-reinstall", "--no-deps", "--no-cache-dir", package, cwd=work)
    run(python, "-m", "pip", "install", "--no-index", "pylattice", cwd=work)  # are its requirements met?
    home = Path(run(python, "-c", "import pylattice; print(pylattice.__path__[0])", cwd=work).strip())
    if not (home.is_relative_to(work / name) and (home / "py.typed").exists()):
        sys.exit(f"{name}: {home} is not the installed package, or lacks py.typed")
    command = ["mpiexec", "-n", "2", str(python.with_name("pylattice")), "sign", str(field), *KAPPAS]
    found = json.loads(run(*command, "--json", cwd=work))
    if not same_answer(found, expected):
        sys.exit(f"{name}: found {found}, but the checkout finds {expected}")
    print(f"{name}: installs, and 2 ranks find the checkout's {len(found['real_modes'])} modes and its signs")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--quick", action="store_true", help="only the wheel, built from the sdist")
    quick = parser.parse_args().quick
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder).resolve()
        run(sys.executable, "-m", "pylattice", *GENERATE, "--count", "1", "--output", work, cwd=ROOT)
        field = next(work.glob("*.nersc"))
        expected = json.loads(
            run(sys.executable, "-m", "pylattice", "sign", field, *KAPPAS, "--json", cwd=ROOT)
        )
        if not expected["real_modes"]:
            sys.exit("the test field has no real mode, so there is nothing to compare")
        sdist = make_sdist(work)
        check("wheel", make_wheel(sdist, work), field, expected, work)
        if not quick:
            check("sdist", sdist, field, expected, work)
            check("git", f"git+{ROOT.as_uri()}", field, expected, work)


if __name__ == "__main__":
    main()
