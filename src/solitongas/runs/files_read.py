"""The record of the files that plug-ins have read for some results. Every process adds what it finds."""

import json
import os
from pathlib import Path

from solitongas.config import Config
from solitongas.errors import InputError, StorageError
from solitongas.plugins.reading import Files, Reads, content_digest
from solitongas.runs import top
from solitongas.storage import atomic, layout

_OF_A_RUN = *layout.STORES, *top.NAMES, "logs"


def reads_beside(config: Config, output: Path) -> Reads:
    """A watch of all that is read, apart from the plug-ins themselves and the run's own files."""
    return Reads([*map(Path, config.plugins), *(output.absolute() / name for name in _OF_A_RUN)])


class FilesRead:
    """Those behind the results with one key. Within the project their paths are relative, so it can move."""

    def __init__(self, config: Config, output: Path, key: str) -> None:
        self._folder, self._base = output / layout.PLUGIN_FILES / key, Path(config.plugins[0]).parent
        self._digests: dict[str, set[str | None]] = {}
        for note in self._folder.glob("[!.]*.json"):
            try:
                self._merge(json.loads(note.read_bytes()))
            except (AttributeError, TypeError, ValueError) as error:
                raise StorageError(f"{note.absolute()} is damaged: restore it, or delete it.") from error

    def _merge(self, files: Files) -> None:
        for name, digest in files.items():
            self._digests.setdefault(os.path.normpath(self._base / name), set()).add(digest)

    def _name(self, path: str) -> str:
        is_in_project = any(map(Path(path).is_relative_to, (self._base, Path.cwd())))
        return os.path.relpath(path, self._base) if is_in_project else path

    def _now(self) -> Files:
        return {path: content_digest(path) for path, then in self._digests.items() if None not in then}

    def missing(self) -> list[str]:
        return sorted(path for path, digest in self._now().items() if not digest)

    def changes(self, tried: Files, stored_at: float) -> Files:
        """The files that differ from those recorded, given what a trial has read just now.

        Results of a release that kept no record are judged by the time at which they were stored.
        """
        tried = {path: now for path, now in tried.items() if now and None not in self._digests.get(path, ())}
        if self._digests:
            known = set().union(*self._digests.values())
            found = {path: now for path, now in tried.items() if now not in known}
            found |= {path: now for path, now in self._now().items() if now and self._digests[path] != {now}}
        else:
            found = {path: now for path, now in tried.items() if Path(path).stat().st_mtime > stored_at}
        return {self._name(path): now for path, now in found.items()}

    def add(self, files: Files) -> None:
        """Record them, and refuse to go on if one has changed."""
        new = {self._name(path): d for path, d in files.items() if d not in self._digests.get(path, ())}
        self._merge(files)
        for path, digest in files.items():
            if None not in self._digests[path] and self._digests[path] != {content_digest(path) or digest}:
                raise InputError(
                    f"{path}, which a plug-in reads, has changed during the run. Run again, and what "
                    "depends on it is redone"
                )
        if new:  # Each process has notes of its own, since no lock is at hand.
            atomic.write_text(self._folder / f"{layout.digest([new, os.getpid()])}.json", json.dumps(new))
