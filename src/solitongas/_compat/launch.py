"""The members of the launcher's classes that only the scripts and Snakefiles of earlier releases use."""

import hashlib
import json
from pathlib import Path
from typing import Any

from solitongas.config import Config
from solitongas.stages import provenance


def _digest(config: Config) -> str:
    parameters = json.dumps(provenance.statistics_parameters(config), sort_keys=True)
    return hashlib.sha256(parameters.encode()).hexdigest()


class FormerFinishedRun:
    digest = property(lambda self: _digest(self._products.config))

    def save(self) -> None:
        """Does nothing, since the results are their own record."""


class FormerCampaign:
    @property
    def statistics_stamp(self: Any) -> Path:
        """A path that changes with the parameters of the statistics, for a user's rule to depend on."""
        return Path(".snakemake", "stamps", f"statistics_{_digest(self.config)[:16]}")
