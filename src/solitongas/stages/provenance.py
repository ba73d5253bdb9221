"""Which values and which code shape the files of each stage.

Files record these parameters and readers compare them, so files that were made in different ways never merge.
"""

import json
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from solitongas import initial_states, observables
from solitongas.config import Config, plugin_keys
from solitongas.config.batches import (
    ConfigWithStoredTimes,
    batch_size,
    measured_times,
    possible_times,
    resolved_species,
)
from solitongas.errors import StorageError
from solitongas.sources import Offer
from solitongas.storage.layout import Layout
from solitongas.storage.rows import RowReader

Parameters = dict[str, Any]
# Release 9717caa stored the datasets of these two under one name, which keeps its files current.
_ONCE_ONE_OBSERVABLE = {"SpinCovariance": 1, "SpinTransfer": 1}


def _values(config: Config, *keys: str) -> Parameters:
    return config.model_dump(mode="json", include=set(keys))


def _changed_values(config: Config, *keys: str) -> Parameters:
    """Those that differ from their defaults, so that a new key leaves stored runs current."""
    return config.model_dump(mode="json", include=set(keys), exclude_defaults=True)


def _state_parameters(config: Config) -> Parameters:
    values = _values(config, "s_max", "filling", "right_movers", "length", "seed")
    values |= _changed_values(config, "densities", "rapidities")
    source = config.source_at()
    if source.version > 1:  # The files of the first version do not name it.
        values["source_version"] = source.version
    if Offer.EQUILIBRIUM in source.offers:
        return values
    entry = initial_states.chosen(config)
    own = {"name": entry.name, "code": entry.digest, **initial_states.wanted_keys(entry, config)}
    return values | {"initial_state": own} | _values(config, "velocities", "filling_right")


@lru_cache(maxsize=64)
def _measured(config: Config, delta: float) -> Parameters:
    keys = "velocities", "boundary", "solver", "groups", "kept_trajectories", "trajectory_points"
    optional = "distribution_times", "tagged_species", "tagged_count", "point_charges", "wavenumbers"
    region = config.source_at(delta).measured_region
    return (
        _values(config, *keys)
        | _changed_values(config, *optional)
        | {
            "delta": float(delta),
            "times": measured_times(config).tolist(),
            "resolved_species": resolved_species(config),
            "region": region,
            "cuts": config.cuts if region == "bulk" else 1,
        }
    )


def _motion_parameters(config: Config, delta: float) -> Parameters:
    measured = observables.for_run(config)
    versions: Parameters = {
        entry.name: kind.version for entry, kind in measured.items() if not entry.is_users
    }
    if _ONCE_ONE_OBSERVABLE.items() <= versions.items():
        versions = {name: each for name, each in versions.items() if name not in _ONCE_ONE_OBSERVABLE}
        versions["InfiniteTransfer"] = 1
    versions |= {entry.name: entry.digest for entry in measured if entry.is_users}
    keys = plugin_keys.recorded(measured, config)
    return _measured(config, delta) | {"observables": versions} | ({"plugin_keys": keys} if keys else {})


def sample_parameters(config: Config, batch: range) -> Parameters:
    return _state_parameters(config) | {"first": batch.start, "stop": batch.stop}


def evolve_parameters(config: Config, delta: float, batch: range) -> Parameters:
    return sample_parameters(config, batch) | _motion_parameters(config, delta)


def aggregate_parameters(config: Config, delta: float) -> Parameters:
    split = {
        "realisations": config.realisations,
        "batch_size": min(batch_size(config), config.realisations),
    }
    return _state_parameters(config) | _motion_parameters(config, delta) | split


def _realisations_if_alike(config: Config, delta: float, recorded: Parameters) -> int:
    count: int = recorded.get("realisations", 1)
    alike = aggregate_parameters(config.model_copy(update={"realisations": count}), delta)
    return count if recorded == alike else 0


def stored_realisations(config: Config, delta: float, path: Path) -> int:
    """The number of realisations in an aggregate, or 0 if it differs from this run's in anything else."""
    if not path.exists():
        return 0
    with RowReader(path, "aggregate") as reader:
        return _realisations_if_alike(config, delta, reader.parameters)


def reusable_realisations(config: Config, delta: float, path: Path) -> int:
    """The number of realisations that this run can take from an aggregate: its whole batches, or none."""
    if not path.exists():
        return 0
    with RowReader(path, "aggregate") as reader:
        count = _realisations_if_alike(config, delta, reader.parameters)
        whole = count - count % batch_size(config)
        has_sums = whole == count or reader.has_whole_batches()
    return whole if has_sums and whole <= config.realisations else 0


def best_start(
    config: Config, delta: float, paths: Iterable[Path], output: Path, marked: Collection[Path]
) -> tuple[int, Path | None]:
    """The most realisations that one of these aggregates can supply, and its path. Marked ones are no use."""
    sound = (path for path in paths if path.relative_to(output) not in marked)
    found = [(count, path) for path in sound if (count := reusable_realisations(config, delta, path))]
    return max(found, default=(0, None))


def _stored_parameters(layout: Layout) -> Iterator[Parameters]:
    """What a folder's aggregates, batches and tables record. A damaged one is reported where it is needed."""
    for kind, pattern in {"aggregate": "aggregates/*.h5", "evolved": "evolved/*/*.h5"}.items():
        for path in sorted(layout.root.glob(pattern)):
            with suppress(StorageError), RowReader(path, kind) as reader:
                yield reader.parameters
    with suppress(OSError, ValueError, KeyError, TypeError):
        yield from (entry["parameters"] for entry in json.loads(layout.summary.read_bytes())["aggregates"])


def with_stored_times(config: Config, output: Path) -> Config:
    """The config, with the times of the files in `output` if they differ from its own only at ties.

    Releases up to 9717caa left a tie to the processor, and their runs stay current whichever way it went.
    """
    possible = possible_times(config)
    for stored in _stored_parameters(Layout(output)) if max(map(len, possible)) > 1 else ():
        times, delta = stored["times"], stored["delta"]
        if len(times) == len(possible) and all(map(set.__contains__, possible, times)):
            kept = ConfigWithStoredTimes.model_validate(config.model_dump() | {"solitongas_times": times})
            if (_state_parameters(kept) | _motion_parameters(kept, delta)).items() <= stored.items():
                return kept
    return config


def given_parameters(config: Config) -> Parameters:
    """The config without the keys that say where and how the run is launched. It runs no plug-in."""
    left_out = {"output", "ranks", "launcher", "keep_batches", "solitongas_times"}
    return config.model_dump(mode="json", exclude=left_out)


def statistics_parameters(config: Config) -> Parameters:
    """The values of all keys that can change a number, those of plug-ins included."""
    ours = {key: value for key, value in given_parameters(config).items() if key in Config.model_fields}
    used = [initial_states.chosen(config), *observables.for_run(config)] if config.plugins else []
    return ours | plugin_keys.recorded(used, config) | ours
