#!/bin/bash
# Makes a virtual environment that runs this checkout, or brings it up to date.
# Usage: install/setup.sh [EXTRA...], with extras from setup.cfg. docs/install.md has the variables.
set -euo pipefail
cd "$(dirname "$0")/.."
. install/system.sh
. install/petsc.sh

VENV=$(realpath -ms "${VENV:-.venv}")
PYTHON=${PYTHON:-python3}
PETSC_FROM=${PETSC_FROM:-}
MARK=made-by-pylattice # exists from the start, and holds route and scalars once PETSc works

[[ $PETSC_FROM =~ ^(|python|prefix|debian|pypi)$ ]] ||
    fail "PETSC_FROM is '$PETSC_FROM', but must be python, prefix, debian or pypi"
[[ ${SCALARS:-} =~ ^(|real|complex)$ ]] || fail "SCALARS is '$SCALARS', but must be real or complex"

find_petsc() {
    local route scalars
    if [ -s "$VENV/$MARK" ]; then
        read -r route scalars <"$VENV/$MARK"
        [ "${PETSC_FROM:-$route} ${SCALARS:-$scalars}" = "$route $scalars" ] ||
            fail "$VENV has PETSC_FROM=$route SCALARS=$scalars: remove it, or name another with VENV=..."
    elif [ ! -e "$VENV/$MARK" ] && [ -n "$(ls -A "$VENV" 2>/dev/null)" ]; then
        [ -f "$VENV/pyvenv.cfg" ] || fail "$VENV is no virtual environment: name another with VENV=..."
    else
        have "${CXX:-g++}" || have c++ || apt_install g++ || fail "there is no C++ compiler"
        have "$PYTHON" || apt_install python3 || true
        SCALARS=${SCALARS:-real}
        route=$PETSC_FROM
        [ -n "$route" ] || choose_route
        if [ "$route" != debian ]; then
            have "$PYTHON" || fail "there is no $PYTHON: name a Python with PYTHON=..."
            PYTHON=$(command -v "$PYTHON")
            [ "$(realpath "$PYTHON")" != "$(realpath -m /usr/bin/python3)" ] ||
                apt_install python3-venv python3-dev ca-certificates || true
        fi
        PATH=$VENV/bin:$PATH "route_$route"
        imports_petsc "$VENV/bin/python" || fail "the route '$route' gave no petsc4py and slepc4py"
        echo "$route $SCALARS" >"$VENV/$MARK"
    fi
    imports_petsc "$VENV/bin/python" ||
        fail "$VENV does not import petsc4py and slepc4py: load the modules that it was made with, or remove it"
}

pip_pinned() { pip_install --prefer-binary --no-warn-conflicts --constraint "$VENV/constraints.txt" "$@"; }

install_pyerrors() {
    [ ! -d "$(site_packages)/pyerrors" ] || return 0
    pip_pinned 'pyerrors>=2.11' >/dev/null 2>&1 && return
    # It asks for a newer h5py and matplotlib than Debian 12 has, but its error analysis uses neither.
    pip_pinned autograd iminuit lxml numdifftools pandas python-rapidjson
    pip_install --no-deps pyerrors==2.11.1
}

install_pylattice() {
    local extra extras=() record=$VENV/pylattice-installed
    # What was installed before stays good until the requirements change or the checkout moves.
    local state
    state="$(cksum <setup.cfg) $PWD"
    for extra in plot "$@"; do
        grep -qxF "$state $extra" "$record" 2>/dev/null || extras+=("$extra")
    done
    if [ ${#extras[@]} = 0 ]; then
        "$VENV/bin/python" setup.py --quiet build_ext --inplace
        return
    fi
    say "installing pylattice (extras: ${extras[*]}); compiling the kernels takes a minute or two"
    "$VENV/bin/python" install/pin.py >"$VENV/constraints.txt"
    PYTHONWARNINGS=ignore pip_pinned --no-build-isolation --editable ".[$(IFS=,; echo "${extras[*]}")]"
    install_pyerrors
    for extra in "${extras[@]}"; do echo "$state $extra" >>"$record"; done
    # Not before now, as it needs NumPy. A library that does not load shows here, and not in the queue.
    "$VENV/bin/python" -c '
import numpy
from slepc4py import SLEPc
from petsc4py import PETSc
print("set-up: PETSc %d.%d.%d," % PETSc.Sys.getVersion(), numpy.dtype(PETSc.ScalarType), "from", PETSc.__file__)
' >&2 || { rm "$record"; fail "PETSc is installed but does not start"; }
}

find_petsc
install_pylattice "$@"
say "ready: $VENV/bin/pylattice"
