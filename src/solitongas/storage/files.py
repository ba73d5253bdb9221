"""Opening and creating HDF5 files: their header, and errors that name the file."""

import contextlib
import json
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from solitongas.arrays import Array
from solitongas.atomic import write_failure
from solitongas.errors import StorageError
from solitongas.version import __version__

FORMAT_VERSION = 1

# The 1.10 format has checksums on its metadata, and clusters' older libraries read it.
_HDF5_FORMAT = ("v110", "v110")
_HDF5_ERRORS = (OSError, RuntimeError, KeyError, ValueError, TypeError, OverflowError)


def has_parallel_hdf5() -> bool:
    return bool(h5py.get_config().mpi)


def hdf5_version() -> str:
    return str(h5py.version.hdf5_version)


def checksum(label: str, *arrays: Array) -> int:
    """CRC-32 of the values, their types and shapes, and a label that says where they belong."""
    crc = zlib.crc32(label.encode())
    for values in arrays:
        crc = zlib.crc32(f"{values.dtype.str}{values.shape}".encode(), crc)
        crc = zlib.crc32(np.ascontiguousarray(values).reshape(-1).view(np.uint8).data, crc)
    return crc


def require_known_format(path: Path, version: int) -> None:
    if version > FORMAT_VERSION:
        raise StorageError(
            f"{path.absolute()} has format version {version}, but solitongas {__version__} reads "
            f"up to version {FORMAT_VERSION}: upgrade solitongas."
        )


def damaged(path: Path, cause: object) -> StorageError:
    return StorageError(
        f"{path.absolute()} is damaged ({' '.join(str(cause).split())}). "
        "Delete it and run the same command again: it will be made anew."
    )


@contextlib.contextmanager
def reading(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError as error:
        raise StorageError(f"{path.absolute()} is missing: run the workflow to make it.") from error
    except PermissionError as error:
        raise StorageError(f"{path.absolute()} cannot be read: check its permissions.") from error
    except _HDF5_ERRORS as error:
        raise damaged(path, error) from error


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, RuntimeError) as error:
        raise write_failure(path, error) from error


@contextlib.contextmanager
def create(scratch: Path, path: Path, kind: str, parameters: Mapping[str, Any]) -> Iterator[h5py.File]:
    """A new file with its header at `scratch`. Errors name `path`, where it is meant to end up."""
    with writing(path):
        # No chunk cache: a write that fails must fail at once, not when the file is closed.
        file = h5py.File(scratch, "w", libver=_HDF5_FORMAT, locking=False, rdcc_nbytes=0)
        file.attrs["format_version"] = FORMAT_VERSION
        # Fixed-length text lies within the checksummed metadata; variable-length text does not.
        file.attrs["kind"] = np.bytes_(kind)
        file.attrs["package_version"] = np.bytes_(__version__)
        file.attrs["parameters"] = np.bytes_(json.dumps(parameters, sort_keys=True))
    try:
        yield file
    except BaseException:
        with contextlib.suppress(*_HDF5_ERRORS):
            file.close()
        raise
    with writing(path):
        file.close()


def open_checked(
    path: Path, kind: str, expected: Mapping[str, Any] | None
) -> tuple[h5py.File, dict[str, Any]]:
    """The file and its parameters, if it is of this kind and has the `expected` ones."""
    with reading(path):
        file = h5py.File(path, "r", locking=False)
    try:
        with reading(path):
            require_known_format(path, int(file.attrs["format_version"]))
            found = {"kind": bytes(file.attrs["kind"]).decode()}
            parameters = json.loads(file.attrs["parameters"])
        found |= parameters
        for key, value in {"kind": kind, **(expected or {})}.items():
            if found.get(key) != value:
                raise StorageError(
                    f"{path.absolute()} was made with {key} = {found.get(key)}, not {value}. "
                    "Delete it and run the workflow again."
                )
    except BaseException:
        file.close()
        raise
    return file, parameters
