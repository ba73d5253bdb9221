"""A process imports what its job needs, and no more."""

import re
import subprocess
import sys

import pytest
from launch.runs import call, run, the, write_config

HEAVY = {"numba", "llvmlite", "scipy", "pandas", "matplotlib", "xarray", "h5py", "mpi4py"}
TRACED = {"PYTHONPROFILEIMPORTTIME": "1"}
PLAN = """
import sys
from solitongas import initial_states, observables
from solitongas.config import Config
from solitongas.config.batches import batches
from solitongas.launch.cost.limits import require_fit

config = Config({})
batches(config), observables.table_axes(config), initial_states.chosen(config), require_fit(config, 1)
print(*sys.modules)
"""


def imported(trace):
    packages = set(re.findall(r"^import time:.*\| +(\w+)", trace, re.MULTILINE))
    assert "solitongas" in packages
    return packages


@pytest.mark.parametrize(
    "keys",
    ["", "boundary='open', right_movers=0.7, t_max=100", "initial_state='domain_wall', filling_right=0.1"],
)
def test_planning(keys):
    modules = subprocess.check_output([sys.executable, "-c", PLAN.format(keys)], text=True).split()
    assert not HEAVY & set(modules)


def test_help(tmp_path):
    trace = call("solitongas", "--help", cwd=tmp_path, **TRACED)
    assert not imported(trace) & (HEAVY | {"numpy", "pydantic", "snakemake"})


@pytest.mark.slow
def test_the_processes_of_a_run(tmp_path):
    config = write_config(tmp_path / "config.yaml", realisations=8)
    planner = imported(run(config, "--cores=1", cwd=tmp_path, **TRACED))
    # The planner reads the parameters of HDF5 files, and Snakemake's plug-in for Slurm imports pandas.
    assert planner & HEAVY <= {"h5py", "pandas"}
    needs = {
        "sample_0-8": {"numba", "llvmlite", "scipy", "h5py"},
        "evolve_delta1_*": {"numba", "llvmlite", "scipy", "h5py"},
        "aggregate_delta1_*": {"h5py"},
        "figures": {"h5py", "matplotlib", "pandas", "scipy"},
    }
    for job, libraries in needs.items():
        assert imported(the(tmp_path, f"results/logs/{job}.log").read_text()) & HEAVY <= libraries, job
    again = imported(run(config, "--cores=1", cwd=tmp_path, **TRACED))
    assert again & (HEAVY | {"snakemake"}) <= {"h5py"}
