"""The shipped profile on real Slurm daemons. `make test-cluster` provides them."""

import os
import tempfile
from pathlib import Path

import pytest
from cluster.one_node import Slurm
from workflow.runs import (
    CHECKOUT,
    HANG_SECONDS,
    call,
    in_background,
    kill_tree,
    run,
    tables,
    wait_for,
    write_config,
)

pytestmark = pytest.mark.cluster

PROFILE = ["--profile", "slurm", "--slurm-init-seconds-before-status-checks", "2"]
# Jobs long enough to be caught while they write.
SIZE = {"s_max": 20, "length": 8000, "realisations": 1200, "batch_size": 600, "time_points": 24}


@pytest.fixture(scope="module")
def slurm():
    # Not under pytest's folder: munged wants a short path that everyone can reach.
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o755)
        with Slurm(Path(os.environ["SOLITONGAS_TEST_SLURM"]), Path(folder)).running() as cluster:
            yield cluster


@pytest.fixture(scope="module")
def parallel_snakemake():
    return Path(os.environ["SOLITONGAS_PARALLEL_PYTHON"]).with_name("snakemake")


def stopped_while_writing(slurm, output, process, spared):
    """An evolve job that is not one of `spared`, with its ranks stopped part of the way through its file."""

    def catch():
        assert process.poll() is None, "the run has ended"
        for job in slurm.jobs(output, "evolve_batch"):
            is_new = job["JobState"] == "RUNNING" and job["JobId"] not in [old["JobId"] for old in spared]
            if is_new and len(ranks := slurm.ranks(job)) == 2:
                files = [file.path for rank in ranks for file in rank.open_files()]
                if any(file.endswith(".partial") for file in files):
                    for rank in ranks:
                        rank.suspend()
                    return job
        return None

    return wait_for(catch, pause=0.1)


@pytest.fixture(scope="module")
def campaign(slurm, parallel_snakemake, tmp_path_factory):
    """A whole run in the checkout, during which one job is cancelled, one times out and one loses a rank."""
    folder = tmp_path_factory.mktemp("campaign")
    output = folder / 'résultats "de" $HOME'
    config = write_config(folder / "config.yaml", output=str(output), **SIZE)
    log = folder / "snakemake.log"
    command = [parallel_snakemake, *PROFILE, "--retries", "3", "--configfile", config]
    with in_background(*command, cwd=CHECKOUT, log=log, PATH=slurm.path) as process:
        wait_for(lambda: slurm.jobs(output) or process.poll() is not None, pause=0.2)
        config.unlink()

        cancelled = stopped_while_writing(slurm, output, process, [])
        slurm.ask("scancel", cancelled["JobId"])

        timed_out = stopped_while_writing(slurm, output, process, [cancelled])
        slurm.ask("scontrol", "update", f"JobId={timed_out['JobId']}", "TimeLimit=1")

        maimed = stopped_while_writing(slurm, output, process, [cancelled, timed_out])
        survivor, victim = slurm.ranks(maimed)
        survivor.resume()
        victim.kill()

        assert process.wait(HANG_SECONDS) == 0, log.read_text()
    return output, {"CANCELLED": cancelled, "TIMEOUT": timed_out, "FAILED": maimed}


def test_tables_equal_those_of_a_local_run_byte_for_byte(campaign, tmp_path):
    output, _ = campaign
    run(write_config(tmp_path / "config.yaml", ranks=1, **SIZE), "statistics", cwd=tmp_path)
    assert tables(output) == tables(tmp_path / "results")
    assert "serial HDF5" in (tmp_path / "results/logs/aggregate_delta1.log").read_text()
    assert "mpio driver" in (output / "logs/aggregate_delta1.log").read_text()
    assert len(list(output.glob("figures/fig?_*.pdf"))) == 9
    assert not list(output.rglob("*.partial"))


@pytest.mark.parametrize("ending", ["CANCELLED", "TIMEOUT", "FAILED"])
def test_a_lost_job_is_resubmitted_and_asks_for_more(slurm, campaign, ending):
    output, lost = campaign
    first = lost[ending]
    attempts = [job for job in slurm.jobs(output) if job["Comment"] == first["Comment"]]
    assert {job["JobId"]: job["JobState"] for job in attempts}[first["JobId"]] == ending
    last = max(attempts, key=lambda job: int(job["JobId"]))
    assert last["JobState"] == "COMPLETED"
    assert last["TimeLimit"] > first["TimeLimit"]
    assert megabytes(last) > megabytes(first)


def megabytes(job):
    amount = job["MinMemoryCPU"]
    return float(amount[:-1]) * {"M": 1, "G": 1024}[amount[-1]]


def test_only_the_first_three_stages_are_mpi_jobs(slurm, campaign):
    output, _ = campaign
    tasks = {(job["Comment"].split("_")[1], job["NumTasks"]) for job in slurm.jobs(output)}
    assert tasks == {
        ("sample", "2"),
        ("evolve", "2"),
        ("aggregate", "2"),
        ("statistics", "1"),
        ("figures", "1"),
    }


def test_srun_that_starts_copies_of_rank_0_is_refused(slurm, tmp_path):
    """With the package's profile outside the checkout, on a cluster that takes no memory request."""
    config = write_config(tmp_path / "config.yaml", realisations=8)
    site = ["--default-resources", "mpi_ranks=2", "srun_mpi=none", "request_memory=0"]
    run(config, "sample", *PROFILE, "--retries", "0", *site, cwd=tmp_path, succeeds=False, PATH=slurm.path)
    output = tmp_path / "results"
    log = (output / "logs/sample_0-8.log").read_text()
    assert "--mpi=none" in log and "MPICH" in log and "pmi2" in log
    assert not list(output.glob("samples/*"))
    [job] = slurm.jobs(output)
    assert "MinMemoryCPU" not in job and job["MinMemoryNode"] == "0"


def test_a_run_cancels_the_jobs_that_a_killed_one_left(slurm, tmp_path):
    """Also the MPICH wheel under srun, and a config that Snakemake itself cannot read."""
    output = tmp_path / "l'été dernier"
    config = write_config(tmp_path / "config.yaml", output=output.name, realisations=8)
    config.write_text(config.read_text(encoding="utf-8"), encoding="utf-16")
    command = ["solitongas", "run", config, "sample", *PROFILE]
    bystander = slurm.ask("sbatch", "--parsable", "--hold", "--output=/dev/null", "--wrap=true")

    slurm.ask("scontrol", "update", "PartitionName=test", "State=DOWN")
    try:
        with in_background(*command, cwd=tmp_path, log=tmp_path / "first.log", PATH=slurm.path) as first:
            wait_for(lambda: slurm.jobs(output), pause=0.2)
            kill_tree(first)
        with in_background(*command, cwd=tmp_path, log=tmp_path / "second.log", PATH=slurm.path) as second:
            wait_for(lambda: len(slurm.jobs(output)) == 2, pause=0.2)
            slurm.ask("scontrol", "update", "PartitionName=test", "State=UP")
            assert second.wait(HANG_SECONDS) == 0, (tmp_path / "second.log").read_text()
    finally:
        slurm.ask("scontrol", "update", "PartitionName=test", "State=UP")

    assert [job["JobState"] for job in slurm.jobs(output)] == ["CANCELLED", "COMPLETED"]
    assert slurm.ask("squeue", "--noheader", "--format=%T", f"--jobs={bystander}") == "PENDING"
    assert (output / "samples/batch_0-8.h5").exists()


def test_doctor_finds_slurm_and_parallel_hdf5(slurm, parallel_snakemake, tmp_path):
    report = call(parallel_snakemake.with_name("solitongas"), "doctor", cwd=tmp_path, PATH=slurm.path)
    assert [line.split()[0] for line in report.splitlines()] == ["ok"] * 5
    assert "Open MPI" in report
