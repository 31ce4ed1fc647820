# shellcheck shell=bash
# The four routes to PETSc and SLEPc. Each route_NAME leaves $VENV able to import slepc4py and mpi4py.

new_venv() {
    local base=$1
    shift
    "$base" -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
        fail "$base is not Python 3.11 or newer: name one with PYTHON=..."
    "$base" -c 'import ensurepip' 2>/dev/null ||
        fail "$base cannot make virtual environments: it needs Debian's python3-venv, or name another with PYTHON=..."
    local status=0
    "$base" -m venv --clear "$@" "$VENV" || status=$?
    touch "$VENV/$MARK"
    [ $status = 0 ] || fail "$base could not make $VENV"
    pip_install --upgrade pip 'setuptools>=64' wheel
}

pip_install() { "$VENV/bin/python" -m pip install --quiet --disable-pip-version-check "$@"; }

# pip's cache would hand back a build for another MPI or other scalars, and an isolated build
# would compile PETSc anew for each package that needs it.
pip_build() {
    say "building $*"
    pip_install --no-cache-dir --no-build-isolation --no-deps --no-binary :all: "$@"
}

# Puts folders on the environment's import path, so that nobody has to set PYTHONPATH.
add_to_path() { printf '%s\n' "$@" >>"$(site_packages)/petsc-folders.pth"; }
site_packages() { "$VENV/bin/python" -c 'import sysconfig; print(sysconfig.get_path("platlib"))'; }

imports_petsc() { "$1" -c 'import petsc4py.lib, slepc4py.lib' 2>/dev/null; }

route_python() {
    imports_petsc "$PYTHON" || fail "$PYTHON does not import petsc4py and slepc4py"
    say "using the PETSc and SLEPc that $(command -v "$PYTHON") imports"
    new_venv "$PYTHON"
    # All of its path: modules work through PYTHONPATH, and it may be a virtual environment itself.
    add_to_path "$("$PYTHON" -P -c 'import os, sys; print(*filter(os.path.isdir, sys.path), sep="\n")')"
    "$VENV/bin/python" -c 'import mpi4py' 2>/dev/null || build_mpi4py
}

route_prefix() {
    local release version variables=${PETSC_DIR:-}/${PETSC_ARCH:-}/lib/petsc/conf/petscvariables
    [ -f "$variables" ] || fail "PETSC_DIR='${PETSC_DIR:-}' and PETSC_ARCH='${PETSC_ARCH:-}' name no built PETSc"
    version=$(awk '$2 ~ /^PETSC_VERSION_(MAJOR|MINOR)$/ {printf "%s%s", dot, $3; dot = "."}' \
        "$PETSC_DIR/include/petscversion.h")
    release="==$version.*"
    say "using the PETSc $version in PETSC_DIR=$PETSC_DIR"
    new_venv "$PYTHON"
    if [ "${version#3.}" -ge 20 ]; then
        pip_install numpy cython patchelf
    else
        pip_install 'numpy<2' 'cython<3' 'setuptools<70'
    fi
    # mpi4py must use the MPI that PETSc was built with.
    MPICC=${MPICC:-$(awk '$1 == "PCC" {print $3}' "$variables")} build_mpi4py
    if [ -z "${SLEPC_DIR:-}" ]; then
        if [ -d "$PETSC_DIR/${PETSC_ARCH:-}/lib/slepc" ]; then
            export SLEPC_DIR=$PETSC_DIR/${PETSC_ARCH:-}
        else
            pip_build "slepc$release"
        fi
    fi
    pip_build "petsc4py$release"
    pip_build "slepc4py$release"
}

# Installs Debian's packages, unless they are there; fails if it cannot.
debian_packages() {
    apt_install "python3-slepc4py-$SCALARS" python3-mpi4py python3-numpy python3-scipy python3-h5py \
        python3-matplotlib python3-venv python3-dev openmpi-bin libopenblas0-pthread g++ ca-certificates &&
        /usr/bin/python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))'
}

route_debian() {
    debian_packages || fail "Debian's PETSc needs Debian 12 or newer, and root or sudo to install it"
    say "using Debian's PETSc and SLEPc, with $SCALARS scalars"
    new_venv /usr/bin/python3 --system-site-packages
    local package release
    for package in petsc4py slepc4py; do
        release=$(dpkg-query -W -f '${Version}' "python3-slepc4py-$SCALARS" | cut -d. -f1,2)
        add_to_path "$(dpkg -L "python3-$package-$SCALARS$release" | grep '/python3/dist-packages$' | grep cdir/)"
    done
}

# A wheel of mpi4py guesses the MPI library when it loads; a build is tied to the right one.
build_mpi4py() {
    have "${MPICC:-mpicc}" || fail "mpi4py must be built, and there is no ${MPICC:-mpicc}: load an MPI module"
    pip_install cython
    pip_build mpi4py
}

has_lapack() {
    echo 'int dgeev_(); int main() { return dgeev_(); }' | cc -x c - -o /dev/null "$@" 2>/dev/null
}

route_pypi() {
    say "building PETSc and SLEPc from PyPI, with $SCALARS scalars; this takes ten minutes or more"
    unset PETSC_DIR PETSC_ARCH SLEPC_DIR
    have "${MPICC:-mpicc}" || apt_install libopenmpi-dev openmpi-bin || true
    has_lapack -llapack || apt_install libopenblas-dev || true
    new_venv "$PYTHON"
    pip_install numpy cython patchelf
    local options="--with-fc=0 --with-cxx=0 --with-debugging=0 --with-x=0 --with-scalar-type=$SCALARS"
    if have "${MPICC:-mpicc}"; then
        build_mpi4py
    else
        say "there is no MPI: taking MPICH from PyPI, whose launcher is $VENV/bin/mpiexec"
        pip_install mpich mpi4py
    fi
    if [[ ${PETSC_CONFIGURE_OPTIONS:-} != *lapack* ]] && ! has_lapack -llapack && ! has_lapack -lopenblas; then
        say "there is no LAPACK: taking OpenBLAS from PyPI"
        # Later releases rename every routine.
        pip_install 'scipy-openblas32==0.3.24.*'
        options+=" --with-blaslapack-lib=$(echo "$(site_packages)"/scipy_openblas32/lib/libopenblas*.so)"
    fi
    # SLEPc comes out after PETSc, so its newest release names a version that all four packages have.
    local release
    release=$("$VENV/bin/python" -m pip index versions slepc4py 2>/dev/null | sed -En '1s/.*\(([0-9]+\.[0-9]+).*/==\1.*/p')
    PETSC_CONFIGURE_OPTIONS="$options ${PETSC_CONFIGURE_OPTIONS:-}" pip_build "petsc$release"
    pip_build "slepc$release"
    pip_build "petsc4py$release"
    pip_build "slepc4py$release"
}

# shellcheck disable=SC2034 # the caller reads $route
choose_route() {
    if imports_petsc "$PYTHON"; then
        route=python
    elif [ -n "${PETSC_DIR:-}" ]; then
        route=prefix
    elif debian_packages; then
        route=debian
    else
        say "found no PETSc, and cannot install Debian's"
        route=pypi
    fi
}
