"""Writing a file so that it is either complete or absent."""

import contextlib
import ctypes
import errno
import glob
import os
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from pathlib import Path

from solitongas.errors import StorageError, system_error_number

FULL_DISK = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_KEEP_SIZE = 1


def write_failure(path: Path, error: BaseException) -> StorageError:
    """The error for a file that cannot be written, with the cause and what to do about it."""
    number = system_error_number(error)
    cause = os.strerror(number) if number else " ".join(str(error).split())
    is_full = number in FULL_DISK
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
        with scratch.open("rb") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    except OSError as error:
        raise write_failure(path, error) from error
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink(missing_ok=True)


def reserve(path: Path, beyond: int = 0) -> None:
    """Claim disk space for the holes of a sparse file, or for `beyond` bytes after its end.

    Where the file system cannot do that, check that the space is free. A full disk raises OSError.
    """
    status = path.stat()
    start, size = (status.st_size, beyond) if beyond else (0, status.st_size)
    # Not posix_fallocate: where the file system lacks it, glibc writes a byte to every block instead.
    if fallocate := getattr(ctypes.CDLL(None, use_errno=True), "fallocate64", None):
        with path.open("rb+") as file:
            if fallocate(file.fileno(), _KEEP_SIZE, ctypes.c_int64(start), ctypes.c_int64(size)) == 0:
                return
        if (number := ctypes.get_errno()) in FULL_DISK:
            raise OSError(number, os.strerror(number))
    disk = shutil.disk_usage(path)
    # Some file systems report no size at all.
    if disk.total and disk.free < start + size - 512 * status.st_blocks:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def copy(source: Path, target: Path) -> None:
    with replacing(target) as scratch:
        shutil.copy2(source, scratch)


def link(source: Path, target: Path) -> None:
    """Give a file a second name, so that it takes no more disk. Where that is not possible, copy it."""
    if target.exists() and target.samefile(source):
        return
    with replacing(target) as scratch:
        try:
            scratch.symlink_to(source.resolve()) if source.is_symlink() else scratch.hardlink_to(source)
        except OSError:
            shutil.copy2(source, scratch)


def private_folder(purpose: str) -> Path | None:
    """A temporary folder that all of this user's runs share, or None if others have access to it.

    A cache holds code, so nobody else may be able to fill it.
    """
    with contextlib.suppress(OSError):
        folder = Path(tempfile.gettempdir(), f"solitongas-{purpose}-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            return folder
    return None
