"""A disk cache of compiled kernels that any number of ranks can share without locks.

numba's own cache has an index file that processes race on, fails at import when no folder is writable,
and misses a change to a kernel that is called from another file. Here the name of a file is a hash of all
that shaped its code, so two ranks that write the same name write the same kernel.
"""

import contextlib
import hashlib
import os
import pickle
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

# numba makes these attributes at run time, from the NUMBA_* variables.
NUMBA_SETTINGS: Any = numba.config
_DIGEST_BYTES = hashlib.sha256().digest_size
_FLAGS_SOURCE = Path(__file__).with_name("jit.py").read_bytes()


class KernelCache(NullCache):
    """Takes the place of a numba dispatcher's cache. A failure to read or write only costs a compilation."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._source_file = Path(function.__code__.co_filename)
        # Read now: by the first call, the file may no longer be the one that was imported.
        try:
            self._source: bytes | None = self._source_file.read_bytes()
        except OSError:  # typed at a prompt
            self._source = None

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Compiled code needs numba's runtime only. Loading its whole compiler would add 0.3 s to a job.
        rtsys.initialize(target_context)
        for path in self._paths(sig, target_context.codegen()):
            with contextlib.suppress(OSError):
                stored = path.read_bytes()
                digest, payload = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
                if hashlib.sha256(payload).digest() == digest:
                    return CompileResult._rebuild(target_context, *pickle.loads(payload))
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        if data.library.has_dynamic_globals:  # addresses that hold in this process only
            return
        payload = dumps(data._reduce())
        for path in self._paths(sig, data.codegen):
            with contextlib.suppress(OSError):
                _write_whole(path, hashlib.sha256(payload).digest() + payload)
                return

    def _paths(self, signature: Any, codegen: Any) -> Iterator[Path]:
        ingredients = list(self._ingredients(set()))
        if None in ingredients or self._function.__closure__:
            return
        options = (NUMBA_SETTINGS.BOUNDSCHECK, repr(NUMBA_SETTINGS.OPT))
        platform = (sys.version, numba.__version__, codegen.magic_tuple(), options)
        digest = hashlib.sha256(repr((ingredients, _FLAGS_SOURCE, str(signature), platform)).encode())
        name = f"{self._source_file.stem}.{self._function.__name__}-{digest.hexdigest()[:32]}.kernel"
        for folder in _folders(self._source_file):
            yield folder / name

    def _ingredients(self, seen: set["KernelCache"]) -> Iterator[object]:
        """The source of this kernel and of all that it calls, and the constants that they freeze."""
        seen.add(self)
        yield from (self._function.__module__, self._function.__qualname__, self._source)
        for value in _globals_used(self._function):
            callee = getattr(value, "_cache", None)
            if isinstance(callee, KernelCache):
                if callee not in seen:
                    yield from callee._ingredients(seen)
            elif isinstance(value, int | float | str | tuple):
                yield repr(value)
            elif isinstance(value, np.ndarray):
                yield value.tobytes()
            elif isinstance(value, type):
                yield getattr(value, "_fields", ())


def _globals_used(function: Callable[..., Any]) -> Iterator[object]:
    """The values of the global names in a function, those written `module.name` included."""
    names = function.__code__.co_names
    for value in (function.__globals__[name] for name in names if name in function.__globals__):
        if isinstance(value, ModuleType):
            yield from (vars(value)[name] for name in names if name in vars(value))
        else:
            yield value


def _folders(source_file: Path) -> Iterator[Path]:
    """Where kernels are kept, best first."""
    if NUMBA_SETTINGS.CACHE_DIR:
        yield Path(NUMBA_SETTINGS.CACHE_DIR) / "solitongas"
        return
    yield source_file.parent / "__pycache__"
    with contextlib.suppress(RuntimeError):  # no home folder
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "solitongas"
    with contextlib.suppress(OSError, AttributeError):
        private = Path(tempfile.gettempdir()) / f"solitongas-kernels-{os.getuid()}"
        private.mkdir(mode=0o700, exist_ok=True)
        # A cache holds code, so one that another user could have filled is never read.
        status = private.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            yield private


def _write_whole(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{uuid.uuid4().hex}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
