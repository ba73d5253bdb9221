"""A disk cache of compiled kernels that any number of ranks can share without locks.

numba's own cache has an index file that processes race on, fails at import when no folder is writable,
and misses a change to a kernel that is called from another file. Here the name of a file is a hash of all
the source that the kernel can import, so two ranks that write the same name write the same kernel.

Storing a kernel takes names that are private to numba. If one is gone, kernels are compiled and not stored.
"""

import contextlib
import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np

from solitongas.dynamics.compiling.processor import LANES
from solitongas.storage.atomic import private_folder
from solitongas.version import IMPORT_TIME, folder_digest

# numba makes these attributes at run time, from the NUMBA_* variables.
NUMBA_SETTINGS: Any = getattr(numba, "config", None)
_DIGEST_BYTES = hashlib.sha256().digest_size
_PACKAGE = Path(__file__).parents[2]
#: The folders up to the last that has kernels. Each imports only from those before it, and from `_MODULES`.
LAYERS = ["reference", "theory", "storage", "plugins", "dynamics"]
LAYERS += ["sources", "config", "initial_states", "observables"]
_MODULES = ("arrays.py", "errors.py", "model.py", "version.py")


class KernelCache:
    """The disk cache of one kernel of `LAYERS`, in place of numba's. A failure only costs a compilation."""

    def __init__(self, function: Callable[..., Any], replaced: object) -> None:
        self._function, self._replaced = function, replaced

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
                if path.parent.name == "__pycache__":  # The other folders may serve several installations.
                    for outdated in set(path.parent.glob(f"{Path(path.stem).stem}.*.kernel")) - {path}:
                        outdated.unlink(missing_ok=True)
                return

    def _paths(self, signature: Any, codegen: Any) -> Iterator[Path]:
        """Where it may be kept. That is nowhere if this process may run other code than is on the disk."""
        source_file = Path(self._function.__code__.co_filename)
        code, files = _source_up_to(source_file.relative_to(_PACKAGE).parts[0])
        if any(path.stat().st_ctime >= IMPORT_TIME for path in files):
            return
        options = (NUMBA_SETTINGS.BOUNDSCHECK, repr(NUMBA_SETTINGS.OPT))
        platform = (sys.version, numba.__version__, np.__version__, codegen.magic_tuple(), LANES, options)
        kernel = self._function.__module__, self._function.__qualname__, [*map(str, signature)]
        digest = hashlib.sha256(repr((kernel, platform)).encode()).hexdigest()[:16]
        name = f"{source_file.stem}.{self._function.__name__}-{digest}.{code}.kernel"
        for folder in _folders(source_file):
            yield folder / name


@cache
def _source_up_to(layer: str) -> tuple[str, list[Path]]:
    """A digest of all that a module in this folder can import, and the files of that."""
    folders = [_PACKAGE / name for name in LAYERS[: LAYERS.index(layer) + 1]]
    modules = [_PACKAGE / name for name in _MODULES]
    digest = hashlib.sha256(repr([*map(folder_digest, folders), *map(Path.read_bytes, modules)]).encode())
    return digest.hexdigest()[:16], modules + [path for folder in folders for path in folder.rglob("*.py")]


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
