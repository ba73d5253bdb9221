"""Whole campaigns on real Slurm daemons, with jobs and nodes lost. `make test-cluster` provides them."""

import os
import shutil
from contextlib import contextmanager, suppress

import psutil
import pytest
from cluster.two_nodes import NODES, QUICK, ask, order
from launch.runs import (
    BIN,
    CHECKOUT,
    HANG_SECONDS,
    in_background,
    lose_aggregates,
    run,
    tables,
    the,
    wait_for,
    write_config,
)

pytestmark = pytest.mark.cluster

# Jobs long enough to be caught while they write.
SIZE = {"s_max": 20, "length": 8000, "realisations": 1200, "batch_size": 600, "time_points": 24}
BATCH = "evolved/*/batch_0-600.h5"


@pytest.fixture(scope="module")
def local_run(slurm, tmp_path_factory):
    folder = tmp_path_factory.mktemp("local")
    run(write_config(folder / "config.yaml", ranks=1, **SIZE), "statistics", cwd=folder)
    assert "serial HDF5" in next(folder.glob("results/logs/aggregate_delta1_*.log")).read_text()
    return folder / "results"


def stopped_while_writing(slurm, output, process, log, spared=()):
    """An evolve job that is not one of `spared`, and its ranks, stopped part of the way through its file."""

    def catch():
        assert process.poll() is None, log.read_text()
        for job_id, ranks in slurm.ranks("evolve").items():
            if job_id in [job["JobId"] for job in spared] or len(ranks) < 2:
                continue
            with suppress(psutil.Error):
                if any(file.path.endswith(".partial") for _, rank in ranks for file in rank.open_files()):
                    for _, rank in ranks:
                        rank.suspend()
                    return next(job for job in slurm.jobs(output) if job["JobId"] == job_id), ranks
        return None

    return wait_for(catch, pause=0.1)


@pytest.fixture(scope="module")
def campaign(slurm, parallel, tmp_path_factory):
    """A run in the checkout on both nodes. One job is cancelled, one times out and one loses a rank."""
    folder = tmp_path_factory.mktemp("campaign")
    output = folder / 'résultats "de" $HOME'
    config = write_config(folder / "config.yaml", output=str(output), **SIZE)
    profile = (CHECKOUT / "slurm/config.yaml").read_text()
    edits = {"# slurm_account: my_project": "slurm_account: physics", "mpi_nodes: 1": "mpi_nodes: 2"}
    edits |= {"# slurm_partition: compute": """slurm_partition: "'all'" """}
    for old, new in (edits | {"retries: 2": "slurm-status-command: sacct\nretries: 3"}).items():
        assert old in profile
        profile = profile.replace(old, new)
    (folder / "site").mkdir()
    (folder / "site/config.yaml").write_text(profile)
    log = folder / "snakemake.log"
    command = [parallel / "snakemake", "--profile", folder / "site", *QUICK, "--configfile", config]
    with in_background(*command, cwd=CHECKOUT, log=log) as process:
        wait_for(lambda: slurm.jobs(output) or process.poll() is not None, pause=0.5)
        config.unlink()
        lost = {}

        lost["CANCELLED"], _ = stopped_while_writing(slurm, output, process, log)
        order("scancel", lost["CANCELLED"]["JobId"])

        lost["TIMEOUT"], _ = stopped_while_writing(slurm, output, process, log, lost.values())
        order("scontrol", "update", f"JobId={lost['TIMEOUT']['JobId']}", "TimeLimit=1")

        lost["FAILED"], ranks = stopped_while_writing(slurm, output, process, log, lost.values())
        assert sorted(node for node, _ in ranks) == list(NODES)
        ranks[0][1].resume()
        ranks[1][1].kill()

        assert process.wait(HANG_SECONDS) == 0, log.read_text()
    return output, lost, log.read_text()


def test_jobs_on_both_nodes_give_the_tables_of_a_local_run_byte_for_byte(slurm, campaign, local_run):
    output, *_ = campaign
    assert tables(output) == tables(local_run)
    assert "2 rank(s) write together" in next(output.glob("logs/aggregate_delta1_*.log")).read_text()
    assert len(list(output.glob("figures/fig?_*.pdf"))) == 9
    assert not list(output.rglob("*.partial"))
    shapes = {(job["Comment"].split("_")[1], job["NumTasks"], job["NumNodes"]) for job in slurm.jobs(output)}
    assert shapes == {(stage, "2", "2") for stage in ("sample", "evolve", "aggregate")} | {
        (stage, "1", "1") for stage in ("statistics", "figures")
    }


def test_the_account_is_charged_and_the_run_tells_how_jobs_end(slurm, campaign):
    output, lost, said = campaign
    rows = [row for job in slurm.jobs(output) for row in slurm.accounted(job, "Account", "CPUTimeRAW")]
    assert {account for account, _ in rows} == {"physics"}
    assert {job["Partition"] for job in slurm.jobs(output)} == {"all"}
    assert sum(int(seconds) for _, seconds in rows) > 60
    for ending, job in lost.items():
        assert f"Slurm job {job['JobId']} ended as '{ending}'" in said


@pytest.mark.parametrize("ending", ["CANCELLED", "TIMEOUT", "FAILED"])
def test_a_lost_job_is_resubmitted_and_asks_for_more(slurm, campaign, ending):
    output, lost, _ = campaign
    first = lost[ending]
    attempts = [job for job in slurm.jobs(output) if job["Comment"] == first["Comment"]]
    assert {job["JobId"]: job["JobState"] for job in attempts}[first["JobId"]] == ending
    assert attempts[-1]["JobState"] == "COMPLETED"
    assert attempts[-1]["TimeLimit"] > first["TimeLimit"]
    assert megabytes(attempts[-1]) > megabytes(first)


def megabytes(job):
    amount = job["MinMemoryCPU"]
    return float(amount[:-1]) * {"M": 1, "G": 1024}[amount[-1]]


@pytest.mark.parametrize("nodes", [1, 2], ids=["and never comes back", "under a job on both"])
def test_a_node_is_lost(slurm, local_run, parallel, tmp_path, nodes):
    """With the profile as it ships and Slurm's default account, in a run that lacks one batch."""
    config, log = write_config(tmp_path / "config.yaml", **SIZE), tmp_path / "log"
    output = shutil.copytree(local_run, tmp_path / "results")
    the(output, BATCH).unlink()
    lose_aggregates(output)
    the(output, "runs/*/claims.json").unlink()
    command = [(BIN if nodes == 1 else parallel) / "solitongas", "run", config, "statistics", *QUICK]
    command += ["--profile", "slurm", *["--default-resources", "mpi_nodes=2"] * (nodes == 2)]
    with in_background(*command, cwd=tmp_path, log=log) as process:
        job, ranks = stopped_while_writing(slurm, output, process, log)
        assert len({node for node, _ in ranks}) == nodes
        (_, survivor), (node, _) = ranks
        slurm.cut_power(node)
        if nodes == 2:
            survivor.resume()
        wait_for(lambda: slurm.state(node).startswith("down"), pause=1)
        if nodes == 1:
            process.wait(HANG_SECONDS)
        slurm.boot(node)
        assert process.wait(HANG_SECONDS) == 0, log.read_text()
    assert tables(output) == tables(local_run)
    assert slurm.accounted(job, "State") == [["NODE_FAIL"], ["COMPLETED"]]
    default = ask("sacctmgr", "-Pn", "show", "user", "root", "format=DefaultAccount")
    assert {job["Account"] for job in slurm.jobs(output)} == {default}
    assert "Unable to guess SLURM account" in log.read_text()


@contextmanager
def one_batch_again(local_run, folder, *flags, **variables):
    """A run that lacks one batch, with its output and its log. It has to end with the local run's tables."""
    config, log = write_config(folder / "config.yaml", **SIZE), folder / "log"
    output = shutil.copytree(local_run, folder / "results")
    the(output, BATCH).unlink()
    lose_aggregates(output)
    the(output, "runs/*/claims.json").unlink()
    command = ["solitongas", "run", config, "statistics", "--profile", "slurm", *QUICK, *flags]
    with in_background(*command, cwd=folder, log=log, **variables) as process:
        yield output, process, log
        assert process.wait(HANG_SECONDS) == 0, log.read_text()
    assert tables(output) == tables(local_run)


def test_the_controller_stops_and_comes_back(slurm, local_run, tmp_path):
    with one_batch_again(local_run, tmp_path, "--retries", "0") as (output, process, log):
        _, ranks = stopped_while_writing(slurm, output, process, log)
        with slurm.controller_stopped():
            wait_for(lambda: "A call to Slurm failed" in log.read_text(), pause=0.5)
            for _, rank in ranks:
                rank.resume()
            wait_for(lambda: any(output.glob(BATCH)), pause=0.5)
    said = log.read_text()
    assert said.count("A call to Slurm failed") == said.count("Slurm answers again") == 1
    assert len(slurm.jobs(output, "evolve")) == 1


def test_a_preempted_job_is_resubmitted(slurm, local_run, tmp_path):
    with one_batch_again(local_run, tmp_path) as (output, process, log):
        stopped_while_writing(slurm, output, process, log)
        urgent = ["--partition=urgent", "--nodes=2", "--ntasks=4", "--output=/dev/null", "--wrap=true"]
        order("sbatch", *urgent)
    assert [job["JobState"] for job in slurm.jobs(output, "evolve")] == ["PREEMPTED", "COMPLETED"]
    assert "ended as 'PREEMPTED'" in log.read_text()


# Slurm hides nothing from root, so this asks about root's jobs as another user.
SQUEUE_OF_A_USER = """\
#!/bin/bash
exec setpriv --reuid=65534 --regid=65534 --clear-groups /usr/bin/squeue "${@/#--me/--user=root}"
"""


def test_jobs_in_a_hidden_partition_are_watched(slurm, local_run, tmp_path):
    """A job that squeue did not list would count as lost within seconds, and it has no retry."""
    (tmp_path / "bin").mkdir()
    (squeue := tmp_path / "bin/squeue").write_text(SQUEUE_OF_A_USER)
    squeue.chmod(0o755)
    flags = ["--retries", "0", "--latency-wait", "1", "--default-resources", "slurm_partition=secret"]
    variables = {"PATH": f"{squeue.parent}:{os.environ['PATH']}", "SQUEUE_PARTITION": "test"}
    with one_batch_again(local_run, tmp_path, *flags, **variables) as (output, process, log):
        job, ranks = stopped_while_writing(slurm, output, process, log)
        query = [squeue, "--me", "--noheader", "--format=%i"]
        assert job["JobId"] in set(ask(*query, "--all").split()) - set(ask(*query).split())
        for _, rank in ranks:
            rank.resume()
    assert {(job["Partition"], job["JobState"]) for job in slurm.jobs(output)} == {("secret", "COMPLETED")}


def test_a_job_is_forgotten_before_the_run_sees_its_end(slurm, local_run, tmp_path):
    """This comes last, since Slurm forgets the jobs of the tests above too."""
    with slurm.short_memory(), one_batch_again(local_run, tmp_path, "--retries", "0") as running:
        output, process, log = running
        _, ranks = stopped_while_writing(slurm, output, process, log)
        process.suspend()
        for _, rank in ranks:
            rank.resume()
        wait_for(lambda: any(output.glob(BATCH)) and not slurm.jobs(output), pause=1)
        process.resume()
    assert log.read_text().count("has been submitted") == 3
