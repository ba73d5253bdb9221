"""Opening and creating HDF5 files: their header, and errors that name the file."""

import contextlib
import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from zlib_ng import zlib_ng

from solitongas.arrays import Array
from solitongas.errors import OtherParametersError, StorageError, read_failure, system_error_number
from solitongas.storage.atomic import write_failure
from solitongas.storage.formats import FORMAT_VERSION, require_known_format
from solitongas.version import __version__

# The 1.10 format has checksums on its metadata, and clusters' older libraries read it.
_HDF5_FORMAT = h5py.h5f.LIBVER_V110
_HDF5_ERRORS = (OSError, RuntimeError, KeyError, ValueError, TypeError, OverflowError)
# How HDF5 words a failed checksum or a broken structure. Any other error may concern a sound file.
_DAMAGE = re.compile(
    "incorrect metadata checksum|truncated file|signature|filter returned failure|inflate|addr overflow"
    "|bad (?:object|super|byte|heap|version|flag)|wrong .*version|exceeds EOA"
)
_LOCKING = (False, True, "best-effort")
# For each open dataset. Only small chunks, which several rows share, are ever read twice.
_CHUNK_CACHE_BYTES = 512 << 10


def has_parallel_hdf5() -> bool:
    return bool(h5py.get_config().mpi)


def hdf5_version() -> str:
    return str(h5py.version.hdf5_version)


def checksum(label: str, *arrays: Array) -> int:
    """CRC-32 of the values, their types and shapes, and a label that says where they belong."""
    crc = zlib_ng.crc32(label.encode())
    for values in arrays:
        crc = zlib_ng.crc32(f"{values.dtype.str}{values.shape}".encode(), crc)
        crc = zlib_ng.crc32(np.ascontiguousarray(values).reshape(-1).view(np.uint8).data, crc)
    return crc


def damaged(path: Path, cause: object) -> StorageError:
    """The error for a damaged file, which says how to have it made anew."""
    # An aggregate has several names, and deleting one would bring the damage back from another.
    aggregate = re.search(r"aggregate[ds]/(delta[\d.e+]+)(\.h5|-\w+/\w+\.h5)$", path.as_posix())
    forced = f" with --forcerun aggregates/{aggregate[1]}.h5" if aggregate else ""
    return StorageError(
        f"{path.absolute()} is damaged ({' '.join(str(cause).split())}). "
        f"Delete it and run the same command again{forced}: it will be made anew."
    )


@contextlib.contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn HDF5's errors in the block into a `StorageError` that names the file, and tells damage apart."""
    try:
        yield
    except _HDF5_ERRORS as error:
        if "already open for write" in str(error):
            raise StorageError(
                f"{path.absolute()} is open for writing in another program: close it there. "
                "If that program has died, `h5clear -s` frees the file."
            ) from error
        is_damage = not system_error_number(error) and _DAMAGE.search(str(error))
        raise (damaged if is_damage else read_failure)(path, error) from error


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, RuntimeError) as error:
        raise write_failure(path, error) from error


def _create_unbuffered(path: Path) -> h5py.File:
    """Create a file with no write buffers, since HDF5 crashes if a write fails only as a dataset closes."""
    access, creation = h5py.h5p.create(h5py.h5p.FILE_ACCESS), h5py.h5p.create(h5py.h5p.FILE_CREATE)
    access.set_libver_bounds(_HDF5_FORMAT, _HDF5_FORMAT)
    access.set_file_locking(False, ignore_when_disabled=False)
    access.set_cache(0, 1, 0, 1.0)  # no bytes for chunks
    access.set_sieve_buf_size(0)
    creation.set_obj_track_times(False)
    return h5py.File(h5py.h5f.create(bytes(path), h5py.h5f.ACC_TRUNC, creation, access))


@contextlib.contextmanager
def create(scratch: Path, path: Path, kind: str, parameters: Mapping[str, Any]) -> Iterator[h5py.File]:
    """Yield a new file at `scratch`, with its header. Errors name `path`, where it is meant to end up."""
    with writing(path):
        file = _create_unbuffered(scratch)
        file.attrs["format_version"] = FORMAT_VERSION
        # Fixed-length text lies within the checksummed metadata; variable-length text does not.
        file.attrs["kind"] = np.bytes_(kind)
        file.attrs["package_version"] = np.bytes_(__version__)
        file.attrs["numpy_version"] = np.bytes_(np.__version__)
        file.attrs["parameters"] = np.bytes_(json.dumps(parameters, sort_keys=True))
    try:
        yield file
    except BaseException:
        with contextlib.suppress(*_HDF5_ERRORS):
            file.close()
        raise
    with writing(path):
        file.close()


def _open(path: Path) -> h5py.File:
    """Open a file to read, without a lock. If this process has it open with one, HDF5 demands that again."""
    for locking in _LOCKING[:-1]:
        try:
            return h5py.File(path, "r", locking=locking, rdcc_nbytes=_CHUNK_CACHE_BYTES)
        except OSError as error:
            if "flag values don't match" not in str(error):
                raise
    return h5py.File(path, "r", locking=_LOCKING[-1], rdcc_nbytes=_CHUNK_CACHE_BYTES)


def open_checked(path: Path, kind: str) -> tuple[h5py.File, int, dict[str, Any]]:
    """Open a file of this kind, and return it with its format version and its parameters."""
    with reading(path):
        file = _open(path)
    try:
        with reading(path):
            if "format_version" not in file.attrs:
                raise StorageError(f"{path.absolute()} was not written by solitongas: move it aside.")
            require_known_format(path, version := int(file.attrs["format_version"]))
            require_parameters(path, {"kind": bytes(file.attrs["kind"]).decode()}, {"kind": kind})
            return file, version, json.loads(file.attrs["parameters"])
    except BaseException:
        file.close()
        raise


def require_parameters(
    path: Path, found: Mapping[str, Any], expected: Mapping[str, Any], exactly: bool = False
) -> None:
    """Refuse a file unless it has the `expected` parameters, and with `exactly` no others."""
    for key in {**expected, **found} if exactly else expected:
        if found.get(key) != expected.get(key):
            raise OtherParametersError(
                f"{path.absolute()} was made with {key} = {found.get(key)}, not {expected.get(key)}. "
                "It belongs to another run: finish that run, or move the file aside and repeat this one."
            )
