"""Recognising a finished run without loading Snakemake, which takes a second."""

from pathlib import Path

from solitongas.config import Config
from solitongas.errors import StorageError
from solitongas.launch.planning.agenda import Agenda
from solitongas.launch.planning.housekeeping import Housekeeper
from solitongas.launch.planning.products import Products, Step


class FinishedRun:
    """Tells whether an output folder holds the complete results of a config."""

    def __init__(self, config: Config, output: Path) -> None:
        self._products = Products(config, output)

    def is_saved(self) -> bool:
        """Whether the aggregates, tables and figures are all current, and nothing is left to delete."""
        if self._products.config.plugins:
            return False  # A run has to try them, and may have to record what they return.
        try:
            agenda = Agenda(self._products)
            return agenda.is_current(Step("figures")) and not Housekeeper(self._products, agenda).leftovers()
        except (OSError, StorageError):
            return False  # The run will say what is wrong.
