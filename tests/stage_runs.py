"""Runs stages as the workflow does: as processes, on real MPI ranks."""

import subprocess
import sys
from pathlib import Path

import pandas as pd

from solitongas.config import Config
from solitongas.config.batches import batches
from solitongas.runs.output import Output
from solitongas.stages import settings
from solitongas.stages.planning import make_plan
from solitongas.storage.layout import Layout, batch_label, delta_label

MPIEXEC = str(Path(sys.executable).with_name("mpiexec"))
HANG = 300
SMALL = {"deltas": [1], "s_max": 12, "length": 300, "realisations": 10, "t_max": 60, "time_points": 6}


def small_config(folder, **changes):
    return Config(output=str(folder), **SMALL | {"trajectory_points": 5} | changes)


def layout_of(config):
    return Layout(Path(config.output))


def plan_of(config):
    return make_plan(config, Path(config.output))[0]


def sample_path(config, batch=None):
    return config.output / plan_of(config).sample(batch or batches(config)[0])


def evolved_path(config, batch=None, delta=None):
    return config.output / plan_of(config).evolved(delta or config.deltas[0], batch or batches(config)[0])


def aggregate_path(config, delta=None):
    return config.output / plan_of(config).aggregate(delta or config.deltas[0])


def show_at_top(config):
    Output(plan_of(config), Path(config.output)).settle(True, False)


def command(config, stage, ranks=1, batch=None, delta=None, python=sys.executable, launcher=MPIEXEC):
    settings.write(file := Path(config.output).with_suffix(".json"), plan_of(config))
    words = [python, "-m", "solitongas.stages", stage, "--settings", str(file), "--ranks", str(ranks)]
    words += ["--batch", batch_label(batch or batches(config)[0])]
    words += ["--delta", delta_label(delta or config.deltas[0])]
    return [launcher, "-n", str(ranks), *words] if ranks > 1 else words


def attempt(words, timeout=HANG, **options):
    return subprocess.run(words, capture_output=True, text=True, timeout=timeout, **options)


def run_stage(*arguments, **options):
    result = attempt(command(*arguments, **options))
    assert result.returncode == 0, result.stderr
    if arguments[1] not in ("sample", "evolve"):
        show_at_top(arguments[0])
    return result


def run_batches(config, ranks=1):
    for batch in batches(config):
        run_stage(config, "sample", ranks, batch)
        for delta in config.deltas:
            run_stage(config, "evolve", ranks, batch, delta)


def simulate(*configs):
    """All stages but the figures, in one process, which loads the kernels once and keeps MPI out of ours."""
    words = [sys.executable, __file__, *(config.model_dump_json() for config in configs)]
    result = attempt(words, timeout=HANG + 10 * len(configs))
    assert result.returncode == 0, result.stderr


def _simulate_here(config):
    from solitongas.stages import aggregate, evolve, sample, statistics
    from solitongas.stages.job import Job
    from solitongas.stages.ranks import World

    world, plan = World(), plan_of(config)
    for batch in batches(config):
        sample.run(Job("sample", plan, batch=batch), world)
    for delta in config.deltas:
        for batch in batches(config):
            evolve.run(Job("evolve", plan, delta, batch), world)
        aggregate.run(Job("aggregate", plan, delta), world)
    statistics.run(Job("statistics", plan))
    show_at_top(config)


def run_to_statistics(config, ranks=1):
    if ranks == 1:
        simulate(config)
        return layout_of(config)
    run_batches(config, ranks)
    for delta in config.deltas:
        run_stage(config, "aggregate", ranks, delta=delta)
    run_stage(config, "statistics")
    return layout_of(config)


def table(config, name):
    return pd.read_csv(layout_of(config).table(name))


if __name__ == "__main__":
    for text in sys.argv[1:]:
        _simulate_here(Config.model_validate_json(text))
