"""Which config a folder's results belong to, so that a forgotten config does not replace them."""

import json
import os
import shlex
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from solitongas.config import Config
from solitongas.config.fields import KEYS
from solitongas.config.loading import load
from solitongas.errors import InputError
from solitongas.launch.locations import output_folder
from solitongas.stages import provenance
from solitongas.storage import atomic
from solitongas.storage.layout import Layout

_RECORD = Path("logs", "last_run.json")


@dataclass(frozen=True)
class Origin:
    """The files and the keys that a config was read from. `is_implied` says that the user named no file."""

    files: tuple[Path, ...] = ()
    keys: frozenset[str] = frozenset()
    is_implied: bool = False


def record(output: Path, config: Config, origin: Origin) -> None:
    """Note in the output folder which config this run has, and which files that came from."""
    content = {
        "files": [str(path) for path in origin.files],
        "config": provenance.given_parameters(config),
    }
    atomic.write_text(output / _RECORD, json.dumps(content))


def require_no_forgotten_config(output: Path, config: Config, origin: Origin) -> None:
    """Refuse a run without a config that would quietly put keys of the last run back to their defaults."""
    if not origin.is_implied or not (last := _last_run(output)):
        return
    earlier, recorded = last["config"], tuple(map(Path, last.get("files", ())))
    reverted = [key for key in _changed(earlier, config) if key not in origin.keys]
    if not reverted:
        return
    files, changes = min(_ways_to_repeat(earlier, recorded, output), key=lambda way: len(way[1]))
    had_files = recorded if "files" in last else files
    # Keys that are typed, and a file that is edited, change a run on purpose.
    if had_files == origin.files and (origin.files or origin.keys & earlier.keys()):
        return
    named = [os.path.relpath(path) for path in files]
    words = ["solitongas", "run", *named, *["--config"] * bool(changes), *changes]
    raise InputError(
        f"{output} holds the results of another config, with other {', '.join(reverted)}. To go on with "
        f"them, type: {shlex.join(words)}. To replace them, name a config; or choose another output."
    )


def _last_run(output: Path) -> dict[str, Any] | None:
    """The config of the last run in a folder, with its files if they are known, or None without a record.

    It tries three records, since logs may be deleted and an unfinished run has no summary.
    """
    for path in (output / _RECORD, Layout(output).summary):
        with suppress(OSError, ValueError):
            content = json.loads(path.read_bytes())
            if isinstance(content, dict) and isinstance(content.get("config"), dict):
                return content
    with suppress(OSError, ValueError):
        newest = max(output.glob("logs/settings/*.json"), key=lambda path: path.stat().st_mtime)
        return {"config": provenance.given_parameters(Config.model_validate_json(newest.read_bytes()))}
    return None


def _changed(earlier: dict[str, Any], config: Config) -> list[str]:
    """The keys to which `config` gives other values than the earlier run had."""
    now = provenance.given_parameters(config)
    known = earlier if earlier.get("plugins") else KEYS
    return [key for key, value in earlier.items() if key in known and now.get(key) != value]


def _ways_to_repeat(
    earlier: dict[str, Any], recorded: tuple[Path, ...], output: Path
) -> Iterator[tuple[tuple[Path, ...], list[str]]]:
    """Yield choices of config files, each with the overrides that turn it into the earlier config."""
    nearby = sorted(path for pattern in ("*.y*ml", "config/*.y*ml") for path in Path.cwd().glob(pattern))
    for files in [recorded, (), *((path,) for path in nearby)]:
        with suppress(InputError):
            config = load(files)
            changes = {key: earlier[key] for key in _changed(earlier, config)}
            if output_folder(config.output) != output:
                changes["output"] = os.path.relpath(output)
            texts = {
                key: text if isinstance(text, str) else json.dumps(text) for key, text in changes.items()
            }
            yield files, [f"{key}={text}" for key, text in texts.items()]
