#!/usr/bin/env bash
# Build a virtual environment whose h5py and mpi4py use this machine's own MPI and parallel HDF5.
#
#     envs/build-parallel.sh [FOLDER]        (default: .venv-parallel in the checkout)
#
# Load your cluster's Python, MPI and parallel HDF5 modules first. Settings, all optional:
#     PYTHON                 the interpreter, 3.11 or newer (python3)
#     MPICC                  the MPI compiler wrapper (mpicc)
#     HDF5_DIR               the prefix of parallel HDF5, if pkg-config does not know it
#     HDF5_PKGCONFIG_NAME    its pkg-config name, if that is not one of the usual ones
#     BUILD_MPI4PY=1         compile mpi4py too, for an MPI that its wheel cannot load
set -euo pipefail

checkout=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
folder=${1:-$checkout/.venv-parallel}
python=$folder/bin/python
export MPICC=${MPICC:-mpicc}

fail() {
    echo "error: $*" >&2
    exit 1
}

install() {
    "$python" -m pip install --quiet --constraint "$checkout/envs/requirements.txt" "$@"
}

has_parallel_h5py() {
    "$python" -c 'import h5py, sys; sys.exit(not h5py.get_config().mpi)' 2>/dev/null
}

find_hdf5() {
    [[ -n ${HDF5_DIR:-}${HDF5_PKGCONFIG_NAME:-} ]] && return
    for name in hdf5-openmpi hdf5-mpich hdf5; do
        if pkg-config --exists "$name" 2>/dev/null; then
            export HDF5_PKGCONFIG_NAME=$name
            return
        fi
    done
    fail "found no parallel HDF5. Load its module, or set HDF5_DIR to its prefix."
}

# h5py would say this only at the end of a long log. A version that cannot be told is left to it.
require_hdf5_version() {
    local version
    if [[ -n ${HDF5_DIR:-} ]]; then
        version=$(awk '/^#define H5_VERS_(MAJOR|MINOR|RELEASE)[ \t]/ {printf "%s%s", dot, $3; dot = "."}' \
            "$HDF5_DIR/include/H5public.h" 2>/dev/null) || true
    else
        version=$(pkg-config --modversion "$HDF5_PKGCONFIG_NAME" 2>/dev/null) || true
    fi
    if [[ $version =~ ^1\.([0-9]\.[0-9]+|10\.[0-6]|12\.0)([^0-9]|$) ]]; then
        fail "h5py does not build with HDF5 $version. Load 1.10.7 or newer, other than 1.12.0."
    fi
}

compiler=$(command -v "$MPICC") || fail "found no $MPICC. Load an MPI module, or set MPICC."
if [[ -f $(dirname "$compiler")/../pyvenv.cfg ]]; then
    fail "$compiler belongs to a virtual environment, not to the system's MPI. Run 'deactivate' first."
fi

[[ -x $python ]] || "${PYTHON:-python3}" -m venv "$folder"

if ! has_parallel_h5py; then
    find_hdf5
    require_hdf5_version
    echo "Compiling h5py against parallel HDF5. This takes a few minutes."
    install --upgrade pip setuptools wheel cython pkgconfig packaging numpy
    if [[ -n ${BUILD_MPI4PY:-} ]]; then
        install --no-cache-dir --force-reinstall --no-binary mpi4py mpi4py
    else
        install mpi4py
    fi
    # Build isolation would compile numpy and mpi4py again, and pip's cache may hold a serial build.
    CC=$MPICC CFLAGS=${CFLAGS:--O1} HDF5_MPI=ON \
        install --no-cache-dir --no-build-isolation --no-deps --force-reinstall --no-binary h5py h5py
    has_parallel_h5py || fail "the new h5py is serial or does not load. Point HDF5_DIR at a parallel HDF5."
fi

# No [mpich] extra: HDF5 is linked against the system's MPI, and mpi4py must load that one.
install --editable "$checkout"
echo "Done. Activate it with: source $folder/bin/activate"
