"""The mpio path, in the environment with parallel h5py that SOLITONGAS_PARALLEL_PYTHON names."""

import os
import shlex
import shutil
import subprocess

import h5py
import numpy as np
import pytest
from stage_runs import (
    MPIEXEC,
    aggregate_path,
    attempt,
    command,
    evolved_path,
    layout_of,
    run_batches,
    run_stage,
    run_to_statistics,
    small_config,
)

PYTHON = os.environ.get("SOLITONGAS_PARALLEL_PYTHON")
PARALLEL = {"python": PYTHON, "launcher": shutil.which("mpiexec.openmpi") or "mpiexec"}
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not PYTHON, reason="SOLITONGAS_PARALLEL_PYTHON is not set"),
]


def datasets(path):
    found = {}
    with h5py.File(path) as file:
        file.visititems(lambda name, item: found.update({name: item[()]} if hasattr(item, "shape") else {}))
        labels = {name: [dimension.label for dimension in file[name].dims] for name in found}
    return found, labels


@pytest.mark.parametrize(
    "changes",
    [{"realisations": 23, "batch_size": 13, "groups": 5}, {"realisations": 1, "kept_trajectories": 0}],
    ids=["every rank writes", "a rank has nothing to write"],
)
def test_three_ranks_write_what_one_writes(tmp_path, changes):
    config = small_config(tmp_path / "run", **changes)
    layout = run_to_statistics(config)
    assert "serial HDF5" in run_stage(config, "aggregate").stderr
    (serial, serial_labels), table = datasets(layout.aggregate("1")), layout.table("species").read_bytes()
    layout.aggregate("1").unlink()

    assert (
        "3 rank(s) write together through the mpio driver"
        in run_stage(config, "aggregate", 3, **PARALLEL).stderr
    )
    parallel, parallel_labels = datasets(layout.aggregate("1"))
    assert parallel_labels == serial_labels
    for name, values in serial.items():
        np.testing.assert_array_equal(parallel[name], values, strict=True, err_msg=name)
    run_stage(config, "statistics", python=PYTHON)
    assert layout.table("species").read_bytes() == table


def test_a_damaged_batch_ends_all_ranks(tmp_path):
    config = small_config(tmp_path / "run")
    run_to_statistics(config)
    aggregate_path(config).unlink()
    with h5py.File(evolved_path(config), "r+") as file:
        file["realisations"][5] += 1
    result = attempt(command(config, "aggregate", 3, **PARALLEL))
    assert result.returncode != 0
    assert f"rank 1: error: {evolved_path(config)} is damaged" in result.stderr
    assert not aggregate_path(config).exists()


def test_a_full_disk_ends_all_ranks(tmp_path):
    if attempt(["sh", "-c", f"unshare -rm mount -t tmpfs none {shlex.quote(str(tmp_path))}"]).returncode:
        pytest.skip("this system allows no private mount")
    config = small_config(tmp_path / "run", trajectory_points=1000)
    run_to_statistics(config)
    target = aggregate_path(config)
    script = 'mount -t tmpfs -o size=512k none "$1" && shift && exec "$@"'
    wrapper = ["unshare", "-rm", "sh", "-c", script, "sh", str(target.parent)]
    result = attempt(wrapper + command(config, "aggregate", 3, **PARALLEL))
    assert result.returncode != 0
    assert f"cannot write {target}: No space left on device" in result.stderr


NO_RANGE_LOCKS = """
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#define REFUSING(name) int name(int file, int command, void *argument) { \\
    if (command == 6 || command == 7) { errno = ENOLCK; return -1; } /* F_SETLK, F_SETLKW */ \\
    return ((int (*)(int, int, void *))dlsym(RTLD_NEXT, #name))(file, command, argument); }
REFUSING(fcntl)
REFUSING(fcntl64)
"""


def test_without_byte_range_locks_one_rank_writes(tmp_path):
    source, library = tmp_path / "no_locks.c", tmp_path / "no_locks.so"
    source.write_text(NO_RANGE_LOCKS)
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source], check=True)
    config = small_config(tmp_path / "run")
    run_batches(config)
    # PMIx would lock files of its own, which are not in the output folder.
    environment = os.environ | {"LD_PRELOAD": str(library), "PMIX_MCA_gds": "hash"}
    result = attempt(command(config, "aggregate", 2, **PARALLEL), env=environment)
    assert result.returncode == 0, result.stderr
    assert (
        "byte-range locks, which the output folder lacks (No locks available): rank 0 writes" in result.stderr
    )


def test_a_run_tries_mpi_io_before_its_first_job(tmp_path):
    """Here Open MPI is left without any MPI-IO, which no lock would show."""
    keys = ["s_max=6", "length=300", "realisations=4", "t_max=40", "deltas=1", "ranks=2"]
    words = [
        PYTHON,
        "-m",
        "solitongas",
        "run",
        "aggregate",
        "--config",
        *keys,
        f"launcher={PARALLEL['launcher']}",
    ]
    result = attempt(words, cwd=tmp_path, env=os.environ | {"OMPI_MCA_io": "^ompio,romio321,romio341"})
    assert result.returncode == 0, result.stderr
    assert result.stderr.index("One rank will write") < result.stderr.index("The results are in")
    log = next(tmp_path.glob("results/logs/aggregate_delta1_*.log")).read_text()
    assert "a trial of MPI-IO in the output folder failed" in log and "serial HDF5" in log
    report = attempt([PYTHON, "-m", "solitongas", "doctor"], cwd=tmp_path).stdout
    assert "all ranks write an aggregate together" in report


def test_the_launcher_of_another_mpi_is_refused(tmp_path):
    config = small_config(tmp_path / "run")
    words = command(config, "sample", 2, python=PYTHON, launcher=MPIEXEC)
    result = attempt(words, env=os.environ | {"SOLITONGAS_LAUNCHER": MPIEXEC})
    assert result.returncode != 0
    assert f"{MPIEXEC} was to start one world of 2 ranks" in result.stderr
    assert "Open MPI" in result.stderr
    assert not layout_of(config).root.exists()


@pytest.mark.parametrize("chunks", ["as they are", "small"])
def test_a_million_realisations_of_the_papers_shapes(tmp_path, chunks):
    """With small chunks, HDF5 1.10.8 has more metadata than it keeps by itself, and used to fail."""
    script = """if True:
        import pathlib, sys, numpy
        from solitongas.config import Config
        from solitongas.observables import recorder, setup
        from solitongas.stages.ranks import World
        from solitongas.storage import rows, schema, together
        if sys.argv[2] == "small":
            schema._LARGEST_SHARED_CHUNK = schema._BYTES_PER_SHARED_CHUNK
        world, path = World(), pathlib.Path(sys.argv[1])
        shapes = recorder.Recorder(setup.Setup(Config(), 1.0)).schema(range(10**6), range(40))
        shapes.share_chunks("realisation")
        size = shapes.rows_per_chunk("transfers")
        # One piece in twenty, all over the file.
        starts = [*range(0, 10**6 - 20 * size, 20 * size)]
        with together.fill_together(path, "test", {}, shapes, world.communicator) as writer:
            for start in world.share(starts[: len(starts) // 2 * 2]):
                values = numpy.full((size, *shapes.shape("transfers")[1:]), start)
                writer.write_round([("transfers", start, values)])
        if world.is_root:
            late = starts[-2]
            print(rows.RowReader(path, "test").read("transfers", late, late + 1).min() - late)
    """
    result = attempt([PARALLEL["launcher"], "-n", "2", PYTHON, "-c", script, str(tmp_path / "a.h5"), chunks])
    assert result.stdout.strip() == "0", result.stderr


def test_a_parallel_write_that_fails_names_its_cause_and_the_way_out(tmp_path):
    config = small_config(tmp_path / "run")
    run_batches(config)
    words, without_io = (
        command(config, "aggregate", 2, **PARALLEL),
        {"OMPI_MCA_io": "^ompio,romio321,romio341"},
    )
    said = attempt(words, env=os.environ | without_io).stderr
    assert "parallel HDF5 1." in said and "SOLITONGAS_SERIAL_HDF5=1" in said and "free space" not in said
    assert attempt(words, env=os.environ | without_io | {"SOLITONGAS_SERIAL_HDF5": "1"}).returncode == 0
