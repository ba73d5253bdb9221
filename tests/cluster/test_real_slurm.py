"""Whole campaigns on real Slurm daemons, with jobs and nodes lost. `make test-cluster` provides them."""

import shutil
from contextlib import suppress

import psutil
import pytest
from cluster.two_nodes import NODES, QUICK, ask, order
from launch.runs import BIN, CHECKOUT, HANG_SECONDS, in_background, run, tables, wait_for, write_config

pytestmark = pytest.mark.cluster

# Jobs long enough to be caught while they write.
SIZE = {"s_max": 20, "length": 8000, "realisations": 1200, "batch_size": 600, "time_points": 24}


@pytest.fixture(scope="module")
def local_run(slurm, tmp_path_factory):
    folder = tmp_path_factory.mktemp("local")
    run(write_config(folder / "config.yaml", ranks=1, **SIZE), "statistics", cwd=folder)
    assert "serial HDF5" in (folder / "results/logs/aggregate_delta1.log").read_text()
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
    for old, new in (edits | {"command: squeue": "command: sacct", "retries: 2": "retries: 3"}).items():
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
    assert "2 rank(s) write together" in (output / "logs/aggregate_delta1.log").read_text()
    assert len(list(output.glob("figures/fig?_*.pdf"))) == 9
    assert not list(output.rglob("*.partial"))
    shapes = {(job["Comment"].split("_")[1], job["NumTasks"], job["NumNodes"]) for job in slurm.jobs(output)}
    assert shapes == {(stage, "2", "2") for stage in ("sample", "evolve", "aggregate")} | {
        (stage, "1", "1") for stage in ("statistics", "figures")
    }


def test_the_account_is_charged_and_sacct_tells_how_jobs_end(slurm, campaign):
    output, _, said = campaign
    rows = [row for job in slurm.jobs(output) for row in slurm.accounted(job, "Account", "CPUTimeRAW")]
    assert {account for account, _ in rows} == {"physics"}
    assert {job["Partition"] for job in slurm.jobs(output)} == {"all"}
    assert sum(int(seconds) for _, seconds in rows) > 60
    assert "SLURM status is: 'TIMEOUT'" in said and "status command is not 'sacct'" not in said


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
    for name in ("evolved/delta1/batch_0-600.h5", "aggregates/delta1.h5"):
        (output / name).unlink()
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
