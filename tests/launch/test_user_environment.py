"""Runs from a notebook, under nohup, and in what a container or an outer job provides."""

import asyncio
import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress

import h5py
import numpy as np
import psutil
import pytest
from launch.runs import (
    BIN,
    TINY,
    call,
    in_container,
    is_gone,
    lose_aggregates,
    not_activated,
    stage_processes,
    tables,
    the,
    wait_for,
)

from solitongas import run
from solitongas.errors import InputError, LaunchError, StorageError
from solitongas.launch import environment
from solitongas.launch.checks import preflight
from solitongas.launch.checks.probe import probe
from solitongas.launch.cluster import site

pytestmark = pytest.mark.slow

LEFT_BY_OTHERS = {
    "MPLBACKEND": "module://matplotlib_inline.backend_inline",
    "HOME": "/proc/no-home",
    "XDG_CACHE_HOME": "/proc/no-cache",
    "TMPDIR": "/proc/an-ended-job",
    "PMIX_NAMESPACE": "slurm.pmix.7.0",
    "PMIX_RANK": "0",
    "PMI_FD": "9",
    "PMI_RANK": "3",
    "PMI_SIZE": "4",
    "OMPI_COMM_WORLD_SIZE": "4",
    "SLURM_JOB_ID": "7",
    "SLURM_NODELIST": "localhost",
    "SLURM_NNODES": "1",
    "SLURM_TASKS_PER_NODE": "1",
    "HYDRA_BOOTSTRAP": "slurm",
}


def test_a_run_under_nohup_outlasts_hangups_and_what_others_left_in_its_environment(finished):
    original = tables(finished)
    the(finished, "evolved/*/batch_8-16.h5").unlink()
    lose_aggregates(finished)
    the(finished, "runs/*/report.html").unlink()
    log = finished.parent / "log"
    with log.open("w") as stream:
        process = subprocess.Popen(
            ["nohup", BIN / "solitongas", "run", "config.yaml", "--cores", "2", "-p"],
            cwd=finished.parent,
            env=not_activated(**LEFT_BY_OTHERS),
            stdout=stream,
            stderr=stream,
            process_group=0,
        )

    def ends_despite_a_hangup():
        os.killpg(process.pid, signal.SIGHUP)
        return process.poll() is not None

    try:
        wait_for(lambda: log.read_text() or process.poll() is not None)
        wait_for(ends_despite_a_hangup, pause=0.1)
    finally:
        process.kill()
    assert process.returncode == 0, log.read_text()
    assert "figures: done" in log.read_text()
    assert tables(finished) == original


@pytest.mark.parametrize("option", ["size=1m", "ro"])
def test_a_container_without_shared_memory_is_told_so(finished, option):
    command = ["run", "config.yaml", "--cores", "2", "--config", "seed=2"]
    setup = f"mount -t tmpfs -o {option} tmpfs /dev/shm"
    said = in_container(setup, *command, cwd=finished.parent, succeeds=False)
    assert "/dev/shm" in said and "Set the key launcher" not in said


def test_a_sandbox_that_tells_no_peak_of_memory(tmp_path):
    script = (
        "import pathlib, solitongas.stages.__main__ as stage; known = stage._peak_megabytes()\n"
        "pathlib.Path.read_text = lambda _: 'VmRSS: 3608 kB'; print(stage._peak_megabytes() / known)"
    )
    assert 0.9 < float(call("python", "-c", script, cwd=tmp_path)) < 500


def test_a_users_own_settings_outlast_the_outer_job(monkeypatch):
    kept = [
        "OMPI_MCA_btl",
        "OMPI_ALLOW_RUN_AS_ROOT",
        "PMIX_MCA_gds",
        "SLURM_CONF",
        "SLURM_MPI_TYPE",
        "HYDRA_IFACE",
    ]
    left = ["OMPI_MCA_orte_hnp_uri", "OMPI_MCA_ess", "PMIX_SERVER_URI2", "SLURM_NTASKS", "PBS_NODEFILE"]
    monkeypatch.setattr(os, "environ", dict.fromkeys(kept + left, "1"))
    environment.forget_outer_rank()
    environment.forget_outer_job()
    assert list(os.environ) == kept


@pytest.mark.parametrize(("platform", "provider"), [("darwin", "tcp"), ("linux", None)])
def test_the_settings_that_other_mpis_need(monkeypatch, platform, provider):
    monkeypatch.setattr(os, "environ", {})
    monkeypatch.setattr(sys, "platform", platform)
    preflight.prepare_local_ranks(["mpiexec"], site.LocalSite(1, 2))
    assert os.environ.get("FI_PROVIDER") == provider
    assert os.environ["PRTE_MCA_hwloc_default_binding_policy"] == "none"  # noqa: SIM112


def test_a_trial_that_hangs_is_ended_with_its_children():
    trial = probe(["sh", "-c", "sleep 600 & echo $!; wait"], seconds=0.5)
    assert "no end after 0.5 s" in trial.failure
    with suppress(psutil.NoSuchProcess):
        child = psutil.Process(int(trial.stdout))
        wait_for(lambda: is_gone(child), seconds=30)


class TestRunFromPython:
    @pytest.fixture(autouse=True)
    def beside_the_results(self, finished, monkeypatch):
        monkeypatch.chdir(finished.parent)

    def test_it_leaves_the_caller_as_it_was_and_works_again_from_a_thread(self, capsys):
        def state():
            return os.getcwd(), dict(os.environ), list(map(signal.getsignal, signal.valid_signals()))  # noqa: PTH109

        async def as_in_a_notebook():
            same = await asyncio.to_thread(run, "config.yaml", cores=1)
            keys = TINY | {"species_cutoff": np.int64(3), "deltas": np.array([1.0])}
            return same.parameters, run("config.yaml", flags=["statistics"], **keys).parameters

        before = state()
        first, second = asyncio.run(as_in_a_notebook())
        assert state() == before
        assert (first["species_cutoff"], second["species_cutoff"]) == (4, 3)
        shown = capsys.readouterr().out
        assert "Nothing to be done" in shown and "Estimate for the whole run" in shown

    @pytest.mark.parametrize(
        ("arguments", "cause"),
        [
            ({"sead": 2}, "did you mean seed"),
            ({"cores": 0}, "cores must"),
            ({"flags": "-n"}, "list of words"),
        ],
    )
    def test_bad_input_starts_nothing(self, monkeypatch, arguments, cause):
        monkeypatch.delattr(subprocess, "Popen")
        with pytest.raises(InputError, match=cause):
            run("config.yaml", **arguments)

    def test_a_refusal_is_raised_with_its_cause(self):
        with pytest.raises(LaunchError, match=r"^launcher 'mpiexex' was not found"):
            run("config.yaml", seed=2, launcher="mpiexex")

    def test_a_dry_run_never_returns_other_results(self):
        with pytest.raises(InputError, match="before its statistics"):
            run("config.yaml", seed=2, flags=["--dry-run"])

    def test_the_error_of_a_job_is_raised_as_what_it_is(self, finished):
        lose_aggregates(finished)
        with h5py.File(the(finished, "evolved/*/batch_0-8.h5"), "r+") as file:
            file["realisations"][1] += 1
        with pytest.raises(StorageError, match=r"batch_0-8\.h5 is damaged"):
            run("config.yaml", cores=1)

    def test_an_interrupt_ends_the_jobs(self):
        me, family = psutil.Process(), []
        others = me.children(recursive=True)

        def interrupt():
            for rank in wait_for(lambda: stage_processes(me, "sample")):
                rank.suspend()
            family.extend(child for child in me.children(recursive=True) if child not in others)
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

        threading.Thread(target=interrupt, daemon=True).start()
        previous = signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            with pytest.raises(KeyboardInterrupt):
                run("config.yaml", seed=2, cores=2)
        finally:
            signal.signal(signal.SIGINT, previous)
        assert len(family) > 3
        wait_for(lambda: all(map(is_gone, family)), seconds=10)

    def test_the_run_ends_with_a_killed_caller(self):
        script = "from solitongas.launch.api import run; run('config.yaml', seed=2, cores=1)"
        with psutil.Popen([sys.executable, "-c", script], stdout=subprocess.DEVNULL) as caller:
            for rank in wait_for(lambda: stage_processes(caller, "sample")):
                rank.suspend()
            family = caller.children(recursive=True)
            caller.kill()
        wait_for(lambda: all(map(is_gone, family)), seconds=60)
