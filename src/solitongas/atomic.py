"""Writing a file so that it is either complete or absent."""

import contextlib
import errno
import glob
import os
import re
import uuid
from collections.abc import Iterator
from pathlib import Path

from solitongas.errors import StorageError


def write_failure(path: Path, error: BaseException) -> StorageError:
    # HDF5 gives the system's error number only within its own message.
    quoted = re.search(r"errno = (\d+)", str(error))
    number = int(quoted[1]) if quoted else getattr(error, "errno", None)
    cause = os.strerror(number) if number else " ".join(str(error).split())
    is_full = number in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    way_out = "Free disk space or quota" if is_full else "Check the free space and permissions of its folder"
    return StorageError(
        f"cannot write {path.absolute()}: {cause}. {way_out}, then run the same command again; "
        "finished batches are kept."
    )


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path, which takes the place of `path` if the block succeeds."""
    # A name of its own, since a process of a killed run may still be writing under its old one.
    scratch = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        for stale in path.parent.glob(f".{glob.escape(path.name)}.*.partial"):
            stale.unlink(missing_ok=True)
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    except OSError as error:
        raise write_failure(path, error) from error
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")
