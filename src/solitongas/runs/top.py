"""The files at the top of an output folder, which are copies of those of the last run.

Its aggregates are hard links, and take no disk of their own. The other files are small, and people edit them.
"""

import filecmp
import shutil
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

from solitongas.migrations.measurements import MeasurementReader
from solitongas.results.tables import TableReader
from solitongas.runs import catalogue
from solitongas.storage import atomic, layout
from solitongas.storage.layout import RUNS, Layout

#: The files and folders of a run.
NAMES = ("run.json", "claims.json", "report.html", "aggregates", "tables", "figures")
_AGGREGATES = "aggregates/delta*.h5"
_SUMMARY = Layout(Path()).summary


def last_run(output: Path) -> TableReader | None:
    return TableReader(output) if (output / _SUMMARY).exists() else None


def keep(output: Path, outdated: Collection[Path] = ()) -> None:
    """Give the run at the top its folder, and every aggregate its path, which a partial copy may lack.

    Files that are `outdated` are kept only in the folder of their run, and leave the top.
    """
    last, aggregates = last_run(output), {path: _stored_path(path) for path in output.glob(_AGGREGATES)}
    is_outdated = any(path in outdated for path in [output / _SUMMARY, *aggregates])
    if last:
        folder = output / RUNS / (last.summary["name"] + (catalogue.OUTDATED if is_outdated else ""))
        if not (folder / _SUMMARY).exists():
            own = [path for path, stored in aggregates.items() if stored in catalogue.as_stored(last).needs]
            _copy_run(output, [*own, *_written_files(last)], folder)
    for run in catalogue.finished_runs(output):
        if not run.layout.root.name.endswith(catalogue.OUTDATED):
            for each in run.summary["aggregates"]:
                path = run.layout.aggregate(layout.delta_label(each["delta"]))
                aggregates[path] = layout.path_of(each["parameters"])
    for path, stored in aggregates.items():
        if path not in outdated and path.exists() and not (output / stored).exists():
            atomic.link(path, output / stored)
    if is_outdated:
        withdraw(output)


def _stored_path(aggregate: Path) -> Path:
    with MeasurementReader(aggregate, "aggregate") as reader:
        return layout.path_of(reader.parameters)


def _copy_run(output: Path, files: list[Path], folder: Path) -> None:
    shutil.rmtree(scratch := folder.with_name(f".{folder.name}.partial"), ignore_errors=True)
    for path in [*files, output / _SUMMARY]:
        _place(path, scratch / path.relative_to(output))
    catalogue.delete_folder(folder)
    scratch.rename(folder)


def _written_files(run: TableReader) -> Iterator[Path]:
    """The claims, tables, figures and report that lie in a run's folder. A user's own tables are left out."""
    own = run.layout
    named = [own.claims, own.report, *map(own.table, run.summary["tables"])]
    return filter(Path.is_file, [*named, *own.root.glob("figures/[!.]*")])


def _place(source: Path, target: Path) -> None:
    (atomic.link if source.suffix == ".h5" else atomic.copy)(source, target)


def _are_equal(first: Path, second: Path) -> bool:
    return first.exists() and second.exists() and filecmp.cmp(first, second)


def _copies(output: Path, candidates: Collection[Path]) -> Iterator[Path]:
    """Those of these files at the top that a stored run has written. Any other is the user's."""
    for run in catalogue.finished_runs(output) if candidates else ():
        for original in _written_files(run):
            if (path := output / original.relative_to(run.layout.root)) in candidates and _are_equal(
                path, original
            ):
                yield path


def _small_files(output: Path) -> set[Path]:
    patterns = "claims.json", "report.html", "tables/[!.]*.csv", "figures/[!.]*"
    return {path for pattern in patterns for path in output.glob(pattern)}


def changes(output: Path, sources: Mapping[Path, Path]) -> tuple[list[Path], list[Path]]:
    """What `show` has to remove from the top, and which of the names in `sources` it has to place there."""
    is_same_run = _SUMMARY in sources and _are_equal(output / _SUMMARY, sources[_SUMMARY])

    def is_there(path: Path, source: Path) -> bool:
        if path.suffix != ".h5" or not path.exists():
            return _are_equal(path, source)
        # A copy of the folder may have parted the names of an aggregate, which is too large to compare.
        return path.samefile(source) or (is_same_run and path.stat().st_size == source.stat().st_size)

    wanted = {output / name for name in sources}
    # run.json goes first and comes last, so that it never stands beside the files of another run.
    stale = [] if is_same_run else [path for path in [output / _SUMMARY] if path.exists()]
    stale += [*set(output.glob(_AGGREGATES)) - wanted, *set(_copies(output, _small_files(output) - wanted))]
    lacking = [name for name, source in sources.items() if not is_there(output / name, source)]
    return stale, sorted(lacking, key=lambda name: name == _SUMMARY)


def show(output: Path, sources: Mapping[Path, Path]) -> None:
    """Put these files at the top, each under its name, in place of another run's. Call `keep` before."""
    stale, lacking = changes(output, sources)
    for path in stale:
        path.unlink()
    for name in lacking:
        _place(sources[name], output / name)


def withdraw(output: Path) -> None:
    show(output, {})


def copy_users_tables(output: Path, run: Layout) -> None:
    """Give a run the CSV files that the user has added at the top, for its report and a plug-in's figures."""
    present = set(output.glob("tables/[!.]*.csv"))
    listed = TableReader(run.root).summary["tables"]
    for path in present - set(_copies(output, present)):
        if path.stem not in listed:
            atomic.copy(path, run.table(path.stem))
