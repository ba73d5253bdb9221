"""What clusters do to a job, done to real processes."""

import os
import resource
import select
import shlex
import shutil
import subprocess
import sys
import time
from contextlib import closing

import h5py
import psutil
import pytest
from stage_runs import (
    HANG,
    aggregate_path,
    attempt,
    command,
    evolved_path,
    layout_of,
    plan_of,
    run_batches,
    run_stage,
    sample_path,
    small_config,
)

from solitongas.stages import aggregate
from solitongas.stages.job import Job


@pytest.fixture(scope="module")
def evolved_once(tmp_path_factory):
    config = small_config(tmp_path_factory.mktemp("faults") / "run")
    run_batches(config)
    return config


@pytest.fixture
def config(evolved_once, tmp_path):
    shutil.copytree(evolved_once.output, tmp_path / "run")
    return small_config(tmp_path / "run")


def with_sample_of_another_seed(config):
    other = config.model_copy(update={"seed": 2})
    shutil.copytree(sample_path(config).parent, sample_path(other).parent)
    return other


def test_an_error_in_one_rank_ends_the_job_with_its_cause(config):
    evolved_path(config).unlink()
    with h5py.File(sample_path(config), "r+") as file:
        file["auxiliary"][file["first_particle"][1]] += 1e-9
    result = attempt(command(config, "evolve", ranks=2))
    assert result.returncode != 0
    assert f"rank 1: error: {sample_path(config)} is damaged" in result.stderr
    assert "Delete it" in result.stderr
    assert not evolved_path(config).exists()


def test_the_ranks_are_not_ended_before_their_error_is_read(config, tmp_path):
    """The test stands in for a launcher that is slow to read, as on a busy node."""
    os.mkfifo(pipe := tmp_path / "errors")
    words = command(with_sample_of_another_seed(config), "evolve", ranks=2)
    words[3:3] = ["sh", "-c", 'exec "$@" 2> "$0"', str(pipe)]
    with subprocess.Popen(words) as job, pipe.open() as errors:
        assert select.select([errors], [], [], HANG)[0]
        with pytest.raises(subprocess.TimeoutExpired):
            job.wait(1)
        assert "was made with seed = 1, not 2" in errors.read()
    assert job.returncode == 1


def test_a_killed_rank_ends_the_job_and_leaves_nothing_that_could_be_trusted(tmp_path):
    config = small_config(tmp_path / "run", length=20_000, realisations=400, time_points=1000, s_max=2)
    run_stage(config, "sample")
    target = evolved_path(config)
    words = command(config, "evolve", ranks=2)
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as job:
        while not list(target.parent.glob(".*.partial")):
            assert job.poll() is None
            time.sleep(0.02)
        ranks = [p for p in psutil.Process(job.pid).children(recursive=True) if "evolve" in p.cmdline()]
        ranks[-1].kill()
        output, _ = job.communicate(timeout=HANG)
    assert job.returncode != 0
    assert "signal 9" in output
    assert not psutil.wait_procs(ranks, timeout=HANG)[1]
    assert not target.exists()


def test_separate_worlds_are_refused_before_anything_is_written(tmp_path):
    launcher = tmp_path / "copies"
    launcher.write_text('#!/bin/sh\nshift 2\n"$@" &\n"$@"\nstatus=$?\nwait\nexit $status\n')
    launcher.chmod(0o755)
    config = small_config(tmp_path / "run")
    words = command(config, "sample", ranks=2, launcher=str(launcher))
    result = attempt(words, env=os.environ | {"SOLITONGAS_LAUNCHER": "copies"})
    assert result.returncode != 0
    assert "copies was to start one world of 2 ranks" in result.stderr
    assert "MPICH" in result.stderr
    assert not layout_of(config).root.exists()


def test_without_an_mpi_library_the_message_says_how_to_get_one(config, tmp_path):
    result = attempt(command(config, "sample"), env=os.environ | {"MPI4PY_LIBMPI": str(tmp_path / "none.so")})
    assert result.returncode == 1
    assert "pip install mpich" in result.stderr
    assert "Traceback" not in result.stderr


def truncate(path):
    path.write_bytes(path.read_bytes()[:-100])


def alter(path):
    with h5py.File(path, "r+") as file:
        file["transfers"][3, 2, 0, 0] += 1


@pytest.mark.parametrize("damage", [truncate, alter])
def test_a_damaged_batch_is_named_with_the_way_out(config, damage):
    damage(evolved_path(config))
    result = attempt(command(config, "aggregate", ranks=2))
    assert result.returncode != 0
    assert f"{evolved_path(config)} is damaged" in result.stderr
    assert "Delete it" in result.stderr
    assert not aggregate_path(config).exists()


def test_an_input_with_other_parameters_is_refused(config):
    result = attempt(command(with_sample_of_another_seed(config), "evolve"))
    assert result.returncode == 1
    assert "was made with seed = 1, not 2" in result.stderr


@pytest.mark.parametrize("stage", ["sample", "evolve", "aggregate"])
def test_a_full_disk_is_named_and_the_earlier_file_kept(config, tmp_path, stage):
    if attempt(["sh", "-c", f"unshare -rm mount -t tmpfs none {shlex.quote(str(tmp_path))}"]).returncode:
        pytest.skip("this system allows no private mount")
    target = {"sample": sample_path(config), "evolve": evolved_path(config)}.get(
        stage, aggregate_path(config)
    )
    target.parent.mkdir(parents=True, exist_ok=True)
    script = """folder=$1 target=$2; shift 2
        mount -t tmpfs -o size=32k none "$folder" && echo earlier > "$target" || exit 99
        "$@"; status=$?
        ls -A "$folder"; cat "$target"; exit $status"""
    wrapper = ["unshare", "-rm", "sh", "-c", script, "sh", str(target.parent), str(target)]
    result = attempt(wrapper + command(config, stage, ranks=2))
    assert result.returncode not in (0, 99)
    assert f"cannot write {target}: No space left on device. Free disk space" in result.stderr
    assert result.stdout.split()[-2:] == [target.name, "earlier"]
    assert ".partial" not in result.stdout


def test_a_size_limit_on_a_table_is_named(config):
    run_stage(config, "aggregate")
    result = attempt(
        command(config, "statistics"),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)),
    )
    assert result.returncode == 1
    folder = config.output / plan_of(config).run.root
    assert f"cannot write {folder / 'tables'}" in result.stderr and not (folder / "run.json").exists()


@pytest.mark.skipif(
    sys.platform != "linux" or not shutil.which("cc"), reason="needs LD_PRELOAD and a compiler"
)
def test_a_file_system_without_locks(config, tmp_path):
    source, library = tmp_path / "no_locks.c", tmp_path / "no_locks.so"
    source.write_text("#include <errno.h>\nint flock(int file, int how) { errno = ENOLCK; return -1; }\n")
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source], check=True)
    environment = os.environ | {"LD_PRELOAD": str(library), "HDF5_USE_FILE_LOCKING": "TRUE"}
    plain = [
        sys.executable,
        "-c",
        "import h5py, sys; h5py.File(sys.argv[1], 'w')",
        str(tmp_path / "plain.h5"),
    ]
    assert "errno = 37" in attempt(plain, env=environment).stderr
    result = attempt(command(config, "aggregate", ranks=2), env=environment)
    assert result.returncode == 0, result.stderr


def test_aggregation_opens_a_batch_once_for_its_sums_and_once_for_its_rows(tmp_path, monkeypatch):
    """And pieces of any size give the same values."""
    config = small_config(tmp_path / "run", realisations=13, batch_size=7, groups=5)
    run_batches(config)
    opened, reader = [], aggregate.MeasurementReader
    monkeypatch.setattr(
        aggregate, "MeasurementReader", lambda *given: opened.append(given[0]) or reader(*given)
    )

    def merged(ranks):
        with closing(aggregate.Merger(Job("test", plan_of(config)), ranks)) as merger:
            pieces = [piece for task in merger.tasks() for piece in task()]
        return {
            (name, start + k): row.tobytes() for name, start, rows in pieces for k, row in enumerate(rows)
        }

    whole = merged(ranks=1)
    assert [path.name for path in opened] == ["batch_0-7.h5", "batch_7-13.h5"] * 2
    monkeypatch.setattr(aggregate, "_BYTES_PER_PIECE", 1)
    assert merged(ranks=5) == whole
    assert len(opened) <= 4 + 5 * 2 + 2


@pytest.mark.skipif(psutil.cpu_count() < 2, reason="BLAS starts no threads on one core")
def test_a_rank_starts_no_blas_threads():
    count = "import numpy, psutil; numpy.eye(500) @ numpy.eye(500); print(psutil.Process().num_threads())"
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    plain, in_stage = (
        int(attempt([sys.executable, "-c", prefix + count], env=environment).stdout)
        for prefix in ("", "import solitongas.stages.__main__; ")
    )
    assert (plain, in_stage) == (2, 1)
