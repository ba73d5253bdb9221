"""Running users' plug-in files, and tracing an error back to their own line."""

import atexit
import re
import shutil
import sys
import tempfile
import traceback
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from functools import cache
from importlib import import_module
from importlib.util import decode_source
from itertools import count
from pathlib import Path
from types import ModuleType

from solitongas.errors import InputError
from solitongas.plugins.decorators import ENTRIES, Entry, noted
from solitongas.plugins.digest import code_digest
from solitongas.plugins.reading import Files, Reads, note_source

_PACKAGE = str(Path(__file__).parents[1])
_numbers = count(1)
_pinned: dict[str, str] = {}
_loaded_files: set[str] = set()
_is_loading = ContextVar("is_loading", default=False)
_blames = ContextVar("blames", default=True)


def pin(texts: Mapping[str, str]) -> None:
    """From now on use these texts, whatever becomes of the files: a run keeps the code that it began with."""
    _pinned.update(texts)


def texts(paths: Iterable[str]) -> dict[str, str]:
    return {path: _pinned[path] if path in _pinned else _read(path) for path in paths}


def _read(path: str) -> str:
    try:
        return decode_source(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"cannot read the plug-in {path}: {error.strerror}") from None
    except (SyntaxError, UnicodeError):
        raise InputError(f"cannot read the plug-in {path}: save it as UTF-8") from None


def entries(paths: Iterable[str], role: str | None = None) -> list[Entry]:
    """What these files declare, in one role or in all."""
    found = [entry for path, source in texts(paths).items() for entry in _run(path, source)[1]]
    return [entry for entry in found if role in (None, entry.role)]


def forget() -> None:
    """Run each file again when it is next used, since what it read as it loaded may have changed."""
    _run.cache_clear()


def unused_decorators(paths: Iterable[str]) -> list[str]:
    """A warning for each decorated function that these files import, and so do not declare."""
    return [
        f"{path} imports {name}, whose decorator is in another file and has no effect: apply it in this one."
        for path in paths
        for name, value in vars(loaded_module(path)).items()
        if any(not each.file.startswith(_PACKAGE) for each in noted(value))
        if all(entry.declared is not value for entry in entries(paths))
    ]


def read_on_loading(paths: Iterable[str], wanted: Collection[Entry]) -> Files:
    """What the files that declare these entries have read as they loaded."""
    loaded = [(source, *_run(path, source)[1:]) for path, source in texts(paths).items()]
    found: Files = {}
    for source, declared, files in loaded:
        if any(entry in wanted for entry in declared):
            found |= files
            # A module that several of them import is read only for the first.
            imported = set(re.findall(r"\w+", " ".join(re.findall(r".*\bimport\b.*", source))))
            for *_, others in loaded:
                modules = (path for path in map(Path, others) if path.suffix == ".py")
                if any({path.stem, path.parent.name} & imported for path in modules):
                    found |= others
    return found


def loaded_module(path: str) -> ModuleType:
    return _run(path, texts([path])[path])[0]


@contextmanager
def _without_numbas_cache(source: str) -> Iterator[None]:
    """It goes by the time of the file, which tells neither the text that runs nor the data frozen into it."""
    if "numba" not in source:
        yield
        return
    settings = vars(import_module("numba").config)
    before, settings["CACHE_DIR"] = settings["CACHE_DIR"], tempfile.mkdtemp(prefix="solitongas-plugin-")
    atexit.register(shutil.rmtree, settings["CACHE_DIR"], ignore_errors=True)
    try:
        yield
    finally:
        settings["CACHE_DIR"] = before


@cache
def _run(path: str, source: str) -> tuple[ModuleType, list[Entry], Files]:
    # Not under the file's own name, which might be that of a library.
    module = ModuleType(f"solitongas_plugin_{next(_numbers)}")
    module.__file__ = path
    sys.modules[module.__name__] = module
    _loaded_files.add(path)
    try:
        code = compile(source, path, "exec")
    except (SyntaxError, ValueError) as error:
        line, cause = getattr(error, "lineno", None) or 1, getattr(error, "msg", error)
        raise InputError(f"{path}, line {line}: {type(error).__name__}: {cause}") from None
    loading = _is_loading.set(True)
    try:
        with blaming(), _without_numbas_cache(source), Reads([Path(path)]).watching() as reads:
            note_source(source)
            exec(code, vars(module))
    finally:
        _is_loading.reset(loading)
    declared = ENTRIES.pop(module.__name__, [])
    if not declared:
        raise InputError(
            f"the plug-in {path} declares nothing: put @sg.observable, @sg.initial_state or @sg.figure "
            "above a function"
        )
    return (
        module,
        [replace(entry, digest=code_digest(source, entry.name)) for entry in declared],
        reads.take(),
    )


def require_not_loading() -> None:
    """A script that is its own plug-in would otherwise start runs without end."""
    if _is_loading.get():
        raise InputError(
            'a plug-in must not start a run as it loads: put that under if __name__ == "__main__"'
        )


@contextmanager
def with_own_tracebacks() -> Iterator[None]:
    """In the user's own process an exception is best left as it is."""
    before = _blames.set(False)
    try:
        yield
    finally:
        _blames.reset(before)


def is_own_exception(error: BaseException | None) -> bool:
    """Whether `blaming` has made it of a plug-in's exception, and it is no refusal by the package."""
    while isinstance(error, InputError):
        error = error.__cause__
    return error is not None


@contextmanager
def blaming(entry: Entry | None = None) -> Iterator[None]:
    """Name the last line of a plug-in through which an exception passed, or else the line of `entry`."""
    try:
        yield
    except (Exception, SystemExit) as error:
        if not _blames.get():
            raise
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename in _loaded_files]
        if frames:
            last = frames[-1]
            raise InputError(f"{last.filename}, line {last.lineno}, in {last.name}: {cause}") from error
        if entry and entry.is_users and not str(error).startswith(entry.file):
            raise entry.error(cause) from error
        raise
