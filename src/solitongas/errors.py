"""Errors whose message is complete: commands print it without a traceback."""

import errno
import os
import re
import reprlib
from pathlib import Path
from typing import Self


class SolitonGasError(Exception):
    """A problem that the user can mend. The message names the cause and the way out.

    All other errors of the package derive from it.

    Examples
    --------
    >>> try:
    ...     sg.Model(delta=0.5)
    ... except sg.SolitonGasError as error:
    ...     print(f"{type(error).__name__}: {error}")
    InputError: delta must be at least 1, got 0.5
    """


class InputError(SolitonGasError, ValueError):
    """A bad argument or config value."""


class StorageError(SolitonGasError):
    """A file that cannot be written, or cannot be trusted."""


class OtherParametersError(StorageError):
    """A file that was made with other parameters than those asked for."""


class RunChangedError(StorageError):
    """A loaded run whose folder now holds another run, or one in progress."""

    @classmethod
    def of(cls, output: Path, cause: str) -> Self:
        return cls(
            f"The run in {output} has changed since it was loaded, and must be loaded again with sg.load "
            f"once it has finished: {cause}"
        )


class LaunchError(SolitonGasError):
    """MPI or the workflow cannot be started as asked."""


def brief(value: object) -> str:
    """A value of any size, for a message of one line."""
    return " ".join(reprlib.repr(value).split())


def system_error_number(error: BaseException) -> int | None:
    # HDF5 gives it only within its own message, after the name of the file.
    quoted = re.findall(r"errno = (\d+)", str(error))
    return int(quoted[-1]) if quoted else getattr(error, "errno", None)


def read_failure(path: Path, error: BaseException) -> StorageError:
    """For a file that may well be sound."""
    number = system_error_number(error)
    if number == errno.ENOENT:
        return StorageError(f"{path.absolute()} is missing: run the workflow to make it.")
    if not number:
        cause = " ".join(str(error).split())[:300]
        return StorageError(f"{path.absolute()} cannot be read ({type(error).__name__}: {cause}).")
    way_out = "Check its permissions" if number in (errno.EACCES, errno.EPERM) else "Mend that, or try again"
    return StorageError(f"{path.absolute()} cannot be read: {os.strerror(number)}. {way_out}.")
