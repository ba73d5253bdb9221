"""Whether what a run still has to write fits on the disk."""

import shutil
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from solitongas.errors import InputError
from solitongas.estimate import readable_size
from solitongas.launch.agenda import Agenda
from solitongas.launch.products import Products, Step
from solitongas.layout import parse_batch
from solitongas.sizes import Sizes


def free_bytes(folder: Path) -> float:
    """On the disk where `folder` is or will be. A quota does not always show here."""
    disk = shutil.disk_usage(next(path for path in (folder, *folder.parents) if path.exists()))
    # Some file systems report no size at all.
    return disk.free if disk.total else float("inf")


def _new_bytes(sizes: Sizes, step: Step) -> float:
    match step.stage:
        case "sample":
            return sizes.sample_file(parse_batch(step.batch))
        case "evolve":
            return sizes.evolved_file(parse_batch(step.batch))
        case "aggregate":
            return sizes.aggregate_file
    return sizes.table_files if step.stage == "statistics" else sizes.figure_files


def _replaced_bytes(products: Products, agenda: Agenda, step: Step) -> int:
    # An aggregate that grows stays until the larger one is complete.
    if step.stage == "aggregate" and agenda.inheritance(step).path:
        return 0
    replaced = 0
    for path in products.files(step) if agenda.replaces_files(step) else ():
        with suppress(FileNotFoundError):
            replaced += (products.output / path).stat().st_size
    return replaced


def needed_bytes(
    products: Products, agenda: Agenda, passing: Collection[Step], samples_at_once: int
) -> float:
    """The most that the run adds to the disk at any time. The samples among `passing` take turns."""
    sizes = Sizes(products.config)
    added = {step: _new_bytes(sizes, step) - _replaced_bytes(products, agenda, step) for step in agenda.due}
    turns = sorted(added.pop(step) for step in agenda.due if step.stage == "sample" and step in passing)
    results = sum(size for step, size in added.items() if step.stage not in ("sample", "evolve"))
    # The last of those samples is gone before the results come.
    return sum(added.values()) - results + max(results, sum(turns[-samples_at_once:]))


def require_room(products: Products, agenda: Agenda, passing: Collection[Step], samples_at_once: int) -> None:
    config, free = products.config, free_bytes(products.output)
    needed = needed_bytes(products, agenda, passing, samples_at_once)
    if needed <= free:
        return
    ways = ["free some space", "choose an output on another disk"]
    if any(step.stage in ("sample", "evolve") for step in agenda.due):
        ways.append(f"lower realisations ({config.realisations})")
    if config.keep_batches and any(step.stage == "evolve" for step in agenda.due):
        lean = needed_bytes(products, agenda, agenda.due, samples_at_once)
        if lean < needed:
            ways.insert(0, f"set keep_batches: false, which needs about {readable_size(lean)}")
    raise InputError(
        f"the run has about {readable_size(needed)} still to write, and the disk of {products.output} has "
        f"{readable_size(free)} free: {'; '.join(ways[:-1])}; or {ways[-1]}."
    )
