"""The counts and bytes that the costs of a run follow from."""

import math
from contextlib import suppress
from functools import cached_property

import numpy as np

from solitongas import observables
from solitongas.config.batches import batch_size, batches, measured_times
from solitongas.config.schema import Config
from solitongas.errors import InputError
from solitongas.observables.recorder import Recorder
from solitongas.observables.setup import Setup
from solitongas.storage.schema import Schema

# The share of its bytes that each kind of row keeps in a file, measured at Δ = 1. Larger Δ take less.
_OF_SPECIES_THAT_OCCUR, _OF_SUMS, _OF_COUNTS, _OF_ZEROS = 0.75, 0.48, 0.035, 0.001
_OF_TRANSFERS, _OF_TRAJECTORIES = 0.045, 0.47
_HEADER_BYTES = 0.2e6
_MOST_PARTICLES_TRIED = 1e7


class Sizes:
    """The sizes of one Δ. Names that end in `bytes` count before compression, and in `file` after it."""

    figure_files = 12e6

    def __init__(self, config: Config) -> None:
        self.config, self.source = config, config.source_at()
        self.particles = self.source.mean_particles
        self.batch = min(batch_size(config), config.realisations)
        self.batches = math.ceil(config.realisations / self.batch)
        self.groups = min(config.groups, config.realisations)
        #: Rows of summed datasets in all batch files together.
        self.parts = min(config.realisations, self.batches * min(config.groups, self.batch))
        self.kept = min(config.kept_trajectories, config.realisations)
        self.times = len(times := measured_times(config))
        self.realisation = self.source.cost(times)
        #: The species that are measured one by one.
        self.species = self.source.last_listed
        self.cells = self.times * self.species

        ours = config.model_copy(update={"plugins": ()})
        schema = Recorder(Setup(ours, config.deltas[0])).schema(range(0), [])
        self.group_bytes, self.transfer_bytes, self.trajectory_bytes = (
            sum(map(schema.row_bytes, schema.along(axis))) for axis in ("group", "realisation", "kept")
        )
        summed = [schema.datasets[name] for name in schema.along("group")]
        self._species_bytes = sum(schema.row_bytes(each.name) for each in summed if "species" in each.axes)
        self._other_sums = sum(
            schema.row_bytes(each.name) * (_OF_SUMS if np.dtype(each.dtype).kind == "f" else _OF_COUNTS)
            for each in summed
            if "species" not in each.axes
        )
        self._by_species = config.length * self.source.signal_model.densities
        self._known_sums: dict[int, float] = {}

    @cached_property
    def _of_plugins(self) -> Schema:
        """What the plug-ins store. A function without `axes` is called for its shape, if that is cheap."""
        entries = [entry for entry in observables.for_run(self.config) if entry.is_users]
        entries = [entry for entry in entries if entry.axes or self.particles < _MOST_PARTICLES_TRIED]
        with suppress(InputError):  # The trial of the plug-ins reports that.
            return Recorder(Setup(self.config, self.config.deltas[0]), entries).schema(range(0), [])
        return Schema([])

    def plugin_bytes(self, axis: str) -> int:
        """The bytes of one row of all that the plug-ins store along "group" or "realisation"."""
        return (
            sum(map(self._of_plugins.row_bytes, self._of_plugins.along(axis))) if self.config.plugins else 0
        )

    @property
    def row_bytes(self) -> float:
        """The bytes of all transfers and trajectories, which are copied and never summed."""
        return self.config.realisations * self.transfer_bytes + self.kept * self.trajectory_bytes

    @property
    def aggregate_bytes(self) -> float:
        return self.groups * self.group_bytes + self.row_bytes

    def _sums(self, realisations: int) -> float:
        """The disk that the sums of so many realisations take. Only species that occur in a group count."""
        if realisations not in self._known_sums:
            groups = min(self.groups, realisations)
            occurring = float(-np.expm1(-self._by_species * realisations / groups).mean())
            share = _OF_SPECIES_THAT_OCCUR * occurring + _OF_ZEROS
            self._known_sums[realisations] = groups * (self._species_bytes * share + self._other_sums)
        return self._known_sums[realisations]

    def _measurements(self, realisations: range) -> float:
        kept = len(realisations[: max(0, self.kept - realisations.start)])
        transfers = len(realisations) * (
            _OF_TRANSFERS * self.transfer_bytes + self.plugin_bytes("realisation") + 16
        )
        trajectories = kept * _OF_TRAJECTORIES * self.trajectory_bytes
        return _HEADER_BYTES + self._sums(len(realisations)) + transfers + trajectories

    def sample_file(self, batch: range) -> float:
        return self.source.stores_samples * (_HEADER_BYTES / 2 + len(batch) * (8.1 * self.particles + 100))

    def evolved_file(self, batch: range) -> float:
        """The size of an evolved batch, if at worst each realisation has chunks of its own."""
        return self._measurements(batch) + 60 * len(batch)

    @property
    def aggregate_file(self) -> float:
        count = self.config.realisations
        whole = count - count % self.batch
        return self._measurements(range(count)) + (self._sums(whole) if whole < count else 0)

    @property
    def table_files(self) -> float:
        return len(self.config.deltas) * (110 * self.cells + 0.5e6)

    @property
    def result_files(self) -> float:
        """The size of the aggregates, tables and figures, which is all that stays if batches are deleted."""
        return len(self.config.deltas) * self.aggregate_file + self.table_files + self.figure_files

    @property
    def disk_bytes(self) -> float:
        """The disk that the whole run takes at its peak, with one job at a time."""
        config, planned = self.config, batches(self.config)
        evolved = len(config.deltas) * sum(map(self.evolved_file, planned))
        if config.keep_batches:
            return sum(map(self.sample_file, planned)) + evolved + self.result_files
        return evolved + max(self.sample_file(planned[0]), self.result_files)
