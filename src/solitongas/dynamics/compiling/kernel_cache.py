"""A disk cache of compiled kernels that any number of ranks can share without locks.

numba's own cache has an index file that processes race on, fails at import when no folder is writable,
and misses a change to a kernel that is called from another file. Here the name of a file is a hash of all
that shaped its code, so two ranks that write the same name write the same kernel.

Storing a kernel takes names that are private to numba. If one is gone, kernels are compiled and not stored.
"""

import contextlib
import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
import numpy as np

from solitongas.dynamics.compiling.ingredients import UnknownIngredient, describe_function, describe_type
from solitongas.dynamics.compiling.processor import LANES
from solitongas.storage.atomic import private_folder

# numba makes these attributes at run time, from the NUMBA_* variables.
NUMBA_SETTINGS: Any = getattr(numba, "config", None)
_DIGEST_BYTES = hashlib.sha256().digest_size
# These add to numba's compiler, so their whole source counts.
_EXTENSIONS = {f"{__package__}.{name}": Path(__file__).with_name(f"{name}.py") for name in ("jit", "vectors")}
_EXTENSION_SOURCE = hashlib.sha256(b"".join(path.read_bytes() for path in _EXTENSIONS.values())).digest()


class KernelCache:
    """The disk cache of one kernel, in place of numba's own. Any failure here only costs a compilation."""

    def __init__(self, function: Callable[..., Any], flags: object = None, replaced: object = None) -> None:
        self._function, self._flags, self._replaced = function, flags, replaced
        self._compiled_from: set[str] = set()

    def __getattr__(self, name: str) -> Any:
        """Pass whatever else numba asks of a cache on to the one that this replaces, which stores nothing."""
        return getattr(object.__getattribute__(self, "_replaced"), name)

    def load_overload(self, *arguments: Any, **keywords: Any) -> Any:
        with contextlib.suppress(Exception):
            return self._load(*arguments, **keywords)
        return None

    def save_overload(self, *arguments: Any, **keywords: Any) -> None:
        with contextlib.suppress(Exception):
            self._save(*arguments, **keywords)

    def _load(self, sig: Any, target_context: Any) -> Any:
        from numba.core.compiler import CompileResult
        from numba.core.runtime import rtsys

        for path in self._paths(sig, target_context.codegen()):
            with contextlib.suppress(OSError):
                stored = path.read_bytes()
                digest, payload = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
                if hashlib.sha256(payload).digest() == digest:
                    # Only some code needs numba's runtime, and none its compiler. Both are slow to load.
                    if b"NRT_" in payload:
                        rtsys.initialize(target_context)
                    return CompileResult._rebuild(target_context, *pickle.loads(payload))
        return None

    def _save(self, sig: Any, data: Any) -> None:
        from numba.core.serialize import dumps

        if data.library.has_dynamic_globals:  # addresses that hold in this process only
            return
        payload = dumps(data._reduce())
        for path in self._paths(sig, data.codegen):
            with contextlib.suppress(OSError):
                _write_whole(path, hashlib.sha256(payload).digest() + payload)
                return

    def _paths(self, signature: Any, codegen: Any) -> Iterator[Path]:
        source_file = Path(self._function.__code__.co_filename)
        fingerprint = self._fingerprint({})
        self._compiled_from.add(fingerprint)
        if not source_file.is_file():  # typed at a prompt
            return
        options = (NUMBA_SETTINGS.BOUNDSCHECK, repr(NUMBA_SETTINGS.OPT))
        platform = (sys.version, numba.__version__, np.__version__, codegen.magic_tuple(), LANES, options)
        arguments = [describe_type(argument) for argument in signature]
        digest = hashlib.sha256(repr((fingerprint, _EXTENSION_SOURCE, arguments, platform)).encode())
        name = f"{source_file.stem}.{self._function.__name__}-{digest.hexdigest()[:32]}.kernel"
        for folder in _folders(source_file):
            yield folder / name

    def _fingerprint(self, known: dict["KernelCache", str]) -> str:
        """A hash of this kernel, of all that it calls, and of the constants that they freeze."""

        def describe_callee(value: Any) -> str:
            callee = getattr(value, "_cache", None)
            if isinstance(callee, KernelCache):
                return known.get(callee) or callee._fingerprint(known)
            if getattr(value, "__module__", None) in _EXTENSIONS:
                return value.__name__
            raise UnknownIngredient(value)

        known[self] = self._function.__qualname__  # what a recursive call sees
        description = describe_function(self._function, describe_callee)
        known[self] = hashlib.sha256(f"{self._flags} {description}".encode()).hexdigest()
        if self._compiled_from - {known[self]}:  # it still runs with a constant that has since been changed
            raise UnknownIngredient(self._function)
        return known[self]


def _folders(source_file: Path) -> Iterator[Path]:
    """Yield the folders in which the kernels of a source file may be kept, best first."""
    # Not numba's own copy of this setting, which points elsewhere while a plug-in loads.
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen) / "solitongas"
        return
    yield source_file.parent / "__pycache__"
    with contextlib.suppress(RuntimeError):  # no home folder
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "solitongas"
    if private := private_folder("kernels"):
        yield private


def _write_whole(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{uuid.uuid4().hex}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
