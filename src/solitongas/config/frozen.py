"""The config and the plug-ins that a run began with, as its jobs find them whatever has been edited since."""

import hashlib
import json
import os
from contextlib import suppress
from pathlib import Path

from solitongas import plugins
from solitongas.config import Config
from solitongas.config.batches import ConfigWithStoredTimes
from solitongas.storage import atomic

WORKING_FOLDER_VARIABLE = "SOLITONGAS_WORKING_FOLDER"
_PLUGIN_TEXTS = ".plugins"


def freeze(config: Config) -> Path:
    """Keep the plug-ins as they are now, and give the file for these settings, within the output folder."""
    plugins.pin(texts := plugins.texts(config.plugins))
    digest = hashlib.sha256("".join([config.model_dump_json(), *texts.values()]).encode())
    return Path("logs", "settings", f"{digest.hexdigest()[:16]}.json")


def write(path: Path, config: Config) -> None:
    if config.plugins:
        atomic.write_text(path.with_suffix(_PLUGIN_TEXTS), json.dumps(plugins.texts(config.plugins)))
    atomic.write_text(path, config.model_dump_json())


def read(path: Path) -> Config:
    # Settings that were written by hand have none, and use the files.
    with suppress(FileNotFoundError):
        plugins.pin(json.loads(path.with_suffix(_PLUGIN_TEXTS).read_bytes()))
    text = path.read_bytes()
    return (ConfigWithStoredTimes if b'"solitongas_times":' in text else Config).model_validate_json(text)


def working_folder() -> Path:
    """Where the run was started, and so where the relative paths of plug-ins start, if a node has it."""
    folder = Path(os.environ.get(WORKING_FOLDER_VARIABLE, ""))
    return folder if folder.is_dir() else Path()
