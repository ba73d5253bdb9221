"""Whether what a run still has to write can be written, and fits on its disks."""

import shutil
from collections import defaultdict
from collections.abc import Collection
from contextlib import suppress
from functools import cache
from pathlib import Path

from solitongas.errors import InputError
from solitongas.launch.cost.estimate import compared_sizes, readable_size
from solitongas.launch.cost.sizes import Sizes
from solitongas.launch.environment import nearest_existing, require_writable
from solitongas.launch.planning.agenda import Agenda
from solitongas.launch.planning.products import LAYOUT, Products, Step
from solitongas.storage.layout import parse_batch


def free_bytes(folder: Path) -> float:
    """The free space of the disk where `folder` is or will be. A quota does not always show here."""
    disk = shutil.disk_usage(nearest_existing(folder))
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
    if agenda.shelter(step):
        return 0
    replaced = 0
    for path in products.files(step) if agenda.replaces_files(step) else ():
        with suppress(FileNotFoundError):
            replaced += (products.output / path).stat().st_size
    return replaced


def needed_bytes(
    products: Products,
    agenda: Agenda,
    steps: Collection[Step],
    passing: Collection[Step],
    samples_at_once: int,
) -> float:
    """The most that these steps add to a disk, if only `samples_at_once` samples of `passing` coexist."""
    sizes = Sizes(products.config)
    added = {step: _new_bytes(sizes, step) - _replaced_bytes(products, agenda, step) for step in steps}
    turns = sorted(added.pop(step) for step in steps if step.stage == "sample" and step in passing)
    results = sum(size for step, size in added.items() if step.stage not in ("sample", "evolve"))
    # The last of those samples is gone before the results come.
    return sum(added.values()) - results + max(results, sum(turns[-samples_at_once:]))


def _steps_by_disk(products: Products, agenda: Agenda) -> dict[Path, list[Step]]:
    """The due steps, under a folder of the disk that they write to. samples/ may be a link to another."""
    device_of = cache(lambda folder: nearest_existing(folder).stat().st_dev)
    folders = {device_of(products.output): products.output}
    steps = defaultdict(list)
    for step in agenda.due:
        folder = products.output / products.files(step)[0].parent
        steps[folders.setdefault(device_of(folder), folder)].append(step)
    return steps


def require_room(products: Products, agenda: Agenda, passing: Collection[Step], samples_at_once: int) -> None:
    _require_folders(products, agenda)
    config = products.config
    for folder, steps in _steps_by_disk(products, agenda).items():
        needed, free = needed_bytes(products, agenda, steps, passing, samples_at_once), free_bytes(folder)
        if needed <= free:
            continue
        ways = ["free some space", "choose an output on another disk"]
        if any(step.stage in ("sample", "evolve") for step in steps):
            ways.append(f"lower realisations ({config.realisations})")
        lean = needed_bytes(products, agenda, steps, agenda.due, samples_at_once)
        if config.keep_batches and lean < needed and any(step.stage == "evolve" for step in agenda.due):
            ways.insert(0, f"set keep_batches: false, which needs about {readable_size(lean)}")
        shown = compared_sizes(needed, free)
        raise InputError(
            f"the run has about {shown[0]} still to write, and the disk of {folder} has {shown[1]} free: "
            f"{'; '.join(ways[:-1])}; or {ways[-1]}."
        )


def _require_folders(products: Products, agenda: Agenda) -> None:
    """Refuse a folder that cannot be written, and a broken link, whose results may be merely unmounted."""
    files = {path for step in agenda.due for path in [*products.files(step), LAYOUT.usage("any")]}
    for name in sorted({*files, *(folder for path in files for folder in path.parents)}):
        if (path := products.output / name).is_symlink() and not path.exists():
            raise InputError(
                f"{path} is a link to {path.readlink()}, which is missing. Mount or restore that, "
                "or remove the link to have its content made anew."
            )
    for folder in sorted({products.output / path.parent for path in files}):
        require_writable(folder)
