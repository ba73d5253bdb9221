"""Which files users' code reads. They count as its code."""

import hashlib
import os
import sys
import sysconfig
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache, lru_cache
from importlib.util import decode_source, source_from_cache
from pathlib import Path
from types import FrameType
from typing import Any

from solitongas.plugins.digest import code_digest

#: By absolute path, a digest of what was read. None stands for a file that the code has written itself.
Files = dict[str, str | None]

_LIBRARY_FOLDERS = {"site-packages", "dist-packages", "__pycache__", ".cache", ".config", ".matplotlib"}
_CACHE_SUFFIXES = ".pyc", ".nbi", ".nbc", ".kernel"
_CACHE_VARIABLES = "XDG_CACHE_HOME", "MPLCONFIGDIR"
_watches: list["Reads"] = []
_sources_with_h5py: set[str] = set()
_is_digesting = ContextVar("is_digesting", default=False)


def _system_folders() -> list[Path]:
    """Without any that the project itself lies in."""
    prefixes = sys.prefix, sys.base_prefix, "/", "/usr", "/usr/local"
    folders = [Path(prefix, name) for prefix in prefixes for name in ("bin", "etc", "lib", "share")]
    folders += map(Path, ["/proc", "/sys", "/var/cache", sysconfig.get_path("stdlib")])
    folders += (Path(os.environ[name]) for name in _CACHE_VARIABLES if os.environ.get(name))
    return [Path(__file__).parents[1], *(each for each in folders if not Path.cwd().is_relative_to(each))]


def content_digest(path: str) -> str | None:
    """Of a file, of the code in a module, or of the names in a folder. None if it cannot be read."""
    before = _is_digesting.set(True)
    try:
        status = Path(path).stat()
        return _digest(Path(path), (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns))
    except (OSError, ValueError):
        return None
    finally:
        _is_digesting.reset(before)


@lru_cache(maxsize=4096)
def _digest(path: Path, _stamp: object) -> str | None:
    if path.is_dir():
        names = sorted(each.name for each in path.glob("[!._]*"))
        return hashlib.sha256(ascii(names).encode()).hexdigest()[:16]
    if not path.is_file():  # Reading a pipe or a device would take from it.
        return None
    if path.suffix == ".py":
        with suppress(SyntaxError, ValueError):
            return code_digest(decode_source(path.read_bytes()), "globals")  # which reaches every name
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


class Reads:
    """The files that this process reads within `watching`, apart from those in `ignored`."""

    def __init__(self, ignored: Collection[Path]) -> None:
        self._ignored = [*_system_folders(), *ignored, *map(Path.resolve, ignored)]
        self._files: Files = {}
        self._writable: set[str] = set()

    @contextmanager
    def watching(self) -> Iterator["Reads"]:
        _listen()
        _watches.append(self)
        profiler = sys.getprofile()
        if _sources_with_h5py:
            sys.setprofile(_on_call)
        try:
            yield self
        finally:
            if sys.getprofile() is _on_call and len(_watches) == 1:
                sys.setprofile(profiler)
            _watches.remove(self)

    def note(self, name: str, flags: int) -> None:
        if name.endswith(".pyc") and not flags & os.O_WRONLY:  # An import may open only the compiled file.
            with suppress(ValueError):
                name = source_from_cache(name)
        # Links are not followed, since one may be turned to another file.
        if not self._counts(Path(name := os.path.normpath(Path(name).absolute()))):
            return
        if flags & (os.O_WRONLY | os.O_TRUNC | os.O_APPEND | os.O_EXCL):
            self._files[name] = None
        elif name not in self._files and (digest := content_digest(name)):
            self._files[name] = digest
            if name.endswith(".py"):
                note_source(Path(name).read_text(errors="replace"))
        if flags & os.O_RDWR:
            self._writable.add(name)

    def _counts(self, path: Path) -> bool:
        own_parts = set(path.parts) - set(Path.cwd().parts)
        is_of_library = own_parts & _LIBRARY_FOLDERS or path.suffix in _CACHE_SUFFIXES
        if is_of_library or any(map(path.is_relative_to, self._ignored)):
            return False
        # Imports list the folders of code, and a run adds to those that it lies in.
        is_listed_anyway = any(each.is_relative_to(path) for each in (Path.cwd(), *self._ignored))
        return not (is_listed_anyway or str(path) in sys.path or os.access(path / "__init__.py", os.F_OK))

    def take(self) -> Files:
        """Those that were read since the last call."""
        files, self._files = self._files, {}
        for name in self._writable & files.keys():
            if files[name] != content_digest(name):
                files[name] = None
        return {name: digest for name, digest in files.items() if digest or Path(name).exists()}


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if not _watches or event not in ("open", "os.rename", "os.listdir", "os.scandir"):
        return
    name = arguments[1 if event == "os.rename" else 0]
    if not isinstance(name, str | bytes | os.PathLike) or _is_digesting.get():
        return
    if sys._getframe(1).f_globals.get("__name__") == "tokenize":  # the lines of a warning or a traceback
        return
    flags = arguments[2] if event == "open" else os.O_WRONLY if event == "os.rename" else os.O_RDONLY
    for watch in _watches:
        watch.note(os.fsdecode(name), flags)


def _on_call(frame: FrameType, event: str, _: object) -> None:
    """h5py opens its files in C, of which Python announces nothing. So its calls are followed."""
    if (
        event == "call"
        and frame.f_code.co_qualname == "File.__init__"
        and "h5py" in frame.f_globals["__name__"]
    ):
        name, mode = frame.f_locals["name"], frame.f_locals["mode"]
        _on_event(
            "open", (name, mode, {"r": os.O_RDONLY, "r+": os.O_RDWR, "a": os.O_RDWR}.get(mode, os.O_WRONLY))
        )


def note_source(source: str) -> None:
    """Follow the calls from now on, if this code of a user's has a use for h5py. It slows Python down."""
    if "h5py" in source:
        _sources_with_h5py.add(source)
        sys.setprofile(_on_call)


@cache
def _listen() -> None:
    sys.addaudithook(_on_event)
