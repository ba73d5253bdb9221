"""The plan and the plug-ins that a run began with, as its jobs find them whatever has been edited since."""

import json
import os
from pathlib import Path

from solitongas import plugins
from solitongas.config import Config
from solitongas.runs.plan import Plan
from solitongas.storage import atomic
from solitongas.storage.layout import digest

WORKING_FOLDER_VARIABLE = "SOLITONGAS_WORKING_FOLDER"


def _content(plan: Plan) -> dict[str, object]:
    fields = plan._asdict() | {"config": plan.config.model_dump(mode="json")}
    return {"plan": fields, "plugins": plugins.texts(plan.config.plugins)}


def path_of(plan: Plan) -> Path:
    return Path("logs", "settings", f"{digest(_content(plan))}.json")


def write(path: Path, plan: Plan) -> None:
    atomic.write_text(path, json.dumps(_content(plan)))


def read(path: Path) -> Plan:
    content = json.loads(path.read_bytes())
    plugins.pin(content["plugins"])
    return Plan(**content["plan"] | {"config": Config.model_validate(content["plan"]["config"])})


def working_folder() -> Path:
    """Where the run was started, and so where the relative paths of plug-ins start, if a node has it."""
    folder = Path(os.environ.get(WORKING_FOLDER_VARIABLE, ""))
    return folder if folder.is_dir() else Path()
