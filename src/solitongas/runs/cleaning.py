"""`solitongas list` and `solitongas clean`: what an output folder stores, and freeing it."""

import os
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from solitongas.errors import InputError
from solitongas.runs import catalogue, top
from solitongas.runs.catalogue import StoredRun
from solitongas.storage.layout import AGGREGATED, EVOLVED, RUNS, SAMPLES, UNFINISHED
from solitongas.storage.sizes import readable_size


def require_output(output: Path) -> None:
    signs = ("run.json", "aggregates", RUNS, UNFINISHED, AGGREGATED, SAMPLES, EVOLVED)
    if not any((output / name).exists() for name in signs):
        raise InputError(f"{output} holds no results: give the folder that a config has as its output")
    if output.parent.name == RUNS.name and (output.parents[1] / AGGREGATED).exists():
        raise InputError(f"{output} is one run: give its output folder, {output.parents[1]}")


def _stored(output: Path) -> list[StoredRun]:
    """The runs, and each aggregate that none of them uses."""
    runs = [*map(catalogue.as_stored, catalogue.finished_runs(output)), *catalogue.unfinished_runs(output)]
    aggregates = {path.relative_to(output) for path in output.glob(f"{AGGREGATED}/*/*.h5")}
    return runs + [StoredRun(output / path, {}, [path]) for path in sorted(aggregates - _needs(runs))]


def _needs(runs: Iterable[StoredRun]) -> set[Path]:
    return {path for run in runs for path in run.needs}


def _batch_folders(output: Path) -> list[Path]:
    """With those that a kill has left half deleted."""
    patterns = (f"{SAMPLES}/{'[0-9a-f]' * 12}", f"{EVOLVED}/delta*-{'[0-9a-f]' * 12}", "*/.*.deleted")
    return [folder for pattern in patterns for folder in output.glob(pattern)]


def _bytes(paths: Iterable[Path]) -> int:
    """The size of these files and folders. A file that has several names counts once."""
    within = (file for path in paths for file in [path, *path.rglob("*")] if file.is_file())
    return sum({(each.st_dev, each.st_ino): each.st_size for each in map(os.stat, within)}.values())


def listing(output: Path) -> Iterator[str]:
    """A line for each run, with its folder, size and the keys in which the runs differ."""
    runs, last = _stored(output), catalogue.read_run(output)
    sizes = {run.path: _bytes([run.path]) for run in runs}
    last_folder = output / RUNS / last.summary["name"] if last else None
    if last and last_folder not in sizes:  # The next run will keep it.
        runs.append(catalogue.as_stored(last))
        last_folder, sizes[output] = output, _bytes(output / name for name in top.NAMES)
    keys = catalogue.differing_keys(*(run.config for run in runs if run.config))
    rows = [("folder", "size", "state", "keys that differ")]
    for run in runs:
        if run.path.parent.name == UNFINISHED.name:
            state, sizes[run.path] = "unfinished", _bytes(output / path for path in run.needs)
        else:
            state = "last" if run.path == last_folder else "finished" if run.config else "aggregate"
        values = " ".join(f"{key}={catalogue.shown(run.config[key])}" for key in keys if key in run.config)
        rows.append((str(run.path.relative_to(output)), readable_size(sizes[run.path]), state, values))
    width = max(len(row[0]) for row in rows)
    yield from (
        f"{folder:<{width}}  {size:>8}  {state:<10}  {values}".rstrip()
        for folder, size, state, values in rows
    )
    yield f"The batches take {readable_size(_bytes([output / SAMPLES, output / EVOLVED]))}."


def clean(output: Path, names: Collection[str]) -> str:
    """Delete the runs that are named, and the batches that no unfinished run needs. Returns a summary."""
    stored = _stored(output)
    doomed = [_named(output, stored, name) for name in names]
    others = [run for run in stored if run not in doomed]
    everything = [output / name for name in (*top.NAMES, RUNS, AGGREGATED, SAMPLES, EVOLVED)]
    before, last = _bytes(everything), top.last_run(output)
    aggregates = [
        output / path for path in _needs(doomed) - _needs(others) if path.parts[0] == AGGREGATED.name
    ]
    at_top = {path.stat().st_ino for path in output.glob("aggregates/delta*.h5")}
    is_shown = any(path.stat().st_ino in at_top for path in aggregates if path.exists())
    if any(run.path.name == last.summary["name"] for run in doomed) if last else is_shown:
        top.withdraw(output)
    for path in [*aggregates, *(run.path for run in doomed)]:
        catalogue.delete_folder(path) if path.is_dir() else path.unlink(missing_ok=True)
    for folder in _batch_folders(output):
        if folder.relative_to(output) not in _needs(others):
            catalogue.delete_folder(folder)
    left = _bytes([output / SAMPLES, output / EVOLVED])
    kept = f" {readable_size(left)} of batches stay, for the unfinished runs." if left else ""
    return f"Freed {readable_size(before - _bytes(everything))}.{kept}"


def _named(output: Path, stored: list[StoredRun], name: str) -> StoredRun:
    """By its whole name, or its path from the output folder or from here."""
    meant = {output / name, output / RUNS / name, output / UNFINISHED / f"{name}.json", Path(name).resolve()}
    for run in stored:
        if run.path in meant:
            return run
    raise InputError(f"{output} holds no run {name!r}, so nothing was deleted: see `solitongas list`")
