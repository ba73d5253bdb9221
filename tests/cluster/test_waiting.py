"""A run waits for what real Slurm daemons will allow later, and spends no retry on it."""

import pytest
from cluster.two_nodes import QUICK, ask, order
from launch.runs import HANG_SECONDS, in_background, run, wait_for, write_config

pytestmark = pytest.mark.cluster

SAMPLE = ["config.yaml", "sample", "--profile", "slurm", *QUICK, "--retries", "0"]


def sampling(folder, *flags, samples):
    write_config(folder / "config.yaml", realisations=8 * samples)
    return in_background("solitongas", "run", *SAMPLE, *flags, cwd=folder, log=folder / "log")


def await_words(words, process, log):
    wait_for(lambda: words in log.read_text() or process.poll() is not None, pause=0.2)
    assert process.poll() is None, log.read_text()


def add_qos(name, *limits):
    order("sacctmgr", "--immediate", "add", "qos", name, *limits)
    order("sacctmgr", "--immediate", "modify", "user", "root", "set", f"qos+={name}")
    wait_for(lambda: f"QOS={name}(" in ask("scontrol", "show", "assoc_mgr", "flags=qos"), 30, pause=0.2)


def test_a_limit_on_submitted_jobs_is_waited_for(slurm, tmp_path):
    """At first, a job that is not the run's own takes the only place."""
    add_qos("single", "MaxSubmitJobsPerUser=1")
    other = ask("sbatch", "--parsable", "--qos=single", "--hold", "--output=/dev/null", "--wrap=true")
    log = tmp_path / "log"
    with sampling(tmp_path, "--slurm-qos", "single", samples=3) as process:
        await_words("QOSMaxSubmitJobPerUserLimit", process, log)
        assert not slurm.jobs(tmp_path / "results")
        order("scancel", other)
        assert process.wait(HANG_SECONDS) == 0, log.read_text()
    assert [job["JobState"] for job in slurm.jobs(tmp_path / "results")] == ["COMPLETED"] * 3
    assert log.read_text().count("QOSMaxSubmitJobPerUserLimit") == 1


def test_a_partition_that_drains_and_then_is_down_is_waited_for(slurm, tmp_path):
    """One that drains accepts no job. One that is down accepts jobs and starts none."""
    log, told = tmp_path / "log", {"DRAIN": "(inactive or drain)", "DOWN": "PartitionDown"}
    order("scontrol", "update", "PartitionName=test", "State=DRAIN")
    with sampling(tmp_path, samples=2) as process:
        try:
            for state, words in told.items():
                order("scontrol", "update", "PartitionName=test", f"State={state}")
                await_words(words, process, log)
        finally:
            order("scontrol", "update", "PartitionName=test", "State=UP")
        assert process.wait(HANG_SECONDS) == 0, log.read_text()
    assert [job["JobState"] for job in slurm.jobs(tmp_path / "results")] == ["COMPLETED"] * 2
    assert [log.read_text().count(words) for words in told.values()] == [1, 1]


def test_a_request_that_will_never_be_accepted_is_not_waited_for(slurm, tmp_path):
    add_qos("brief", "MaxWall=1", "Flags=DenyOnLimit")
    write_config(tmp_path / "config.yaml", realisations=8)
    said = run(*SAMPLE, "--slurm-qos", "brief", cwd=tmp_path, succeeds=False)
    assert "QOSMaxWallDurationPerJobLimit" in said
    said = run(*SAMPLE, "--default-resources", "slurm_partition=absent", cwd=tmp_path, succeeds=False)
    assert "Invalid partition name" in said
