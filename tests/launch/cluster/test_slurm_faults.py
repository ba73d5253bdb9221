"""A campaign ends whatever Slurm does, through the real executor against mock commands."""

import pytest
from launch.runs import run

pytestmark = pytest.mark.slow

OUTAGE, ITS_END = "A call to Slurm failed", "Slurm answers again."


def test_each_way_of_losing_a_job_is_mended_and_no_finished_job_is_repeated(slurm):
    """In a hidden partition, with SQUEUE_PARTITION set, without accounting and with a failing scontrol."""
    lost = [(None, ""), ("PREEMPTED", ""), ("NODE_FAIL", ""), ("COMPLETING", "")]
    lost.append(("PENDING", "launch failed requeued held"))
    done = [None, "PREEMPTED", "COMPLETED"]
    with slurm.campaign(samples=len(lost) + len(done)):
        for sample, state in enumerate(lost):
            slurm.set(slurm.job(sample), *state)
        for sample, state in enumerate(done, len(lost)):
            slurm.finish(slurm.job(sample), state)
        for sample in range(len(lost)):
            slurm.finish(slurm.job(sample, attempt=2))
        said = slurm.ends()
    assert [len(slurm.jobs(sample)) for sample in range(8)] == [2] * len(lost) + [1] * len(done)
    assert slurm.states(3) == slurm.states(4) == ["CANCELLED", "COMPLETED"]
    assert said.count("at 'COMPLETING'") == 1 and OUTAGE not in said
    assert not [call for call in slurm.calls("sacct") if "--name" in call["words"]]


def test_a_job_that_is_requeued_or_held_is_waited_for(slurm):
    with slurm.campaign(samples=2):
        requeued, held = slurm.job(0), slurm.job(1)
        slurm.set(held, "PENDING", "JobHeldAdmin")
        slurm.set(requeued, "NODE_FAIL", then="PENDING")
        slurm.await_calls("squeue", 8)
        for job in (requeued, held):
            slurm.finish(job)
        said = slurm.ends()
    assert len(slurm.jobs()) == 2 and not slurm.calls("scancel")
    [line] = [line for line in said.splitlines() if "Slurm keeps" in line]
    assert "sample_batch 8-16" in line and "JobHeldAdmin" in line and f"scancel {held['id']}" in line


def test_a_job_without_retries_is_named_with_its_cause_and_the_next_step(slurm):
    with slurm.campaign("--retries", "1", "--keep-going", samples=2):
        for attempt in (1, 2):
            slurm.set(slurm.job(0, attempt), "PREEMPTED")
            slurm.set(slurm.job(1, attempt), None)
        said = slurm.ends(well=False)
    preempted, lost = sorted(line for line in said.splitlines() if line.startswith("error: "))
    assert preempted == (
        f"error: sample_batch 0-8 has no retry left: Slurm job {slurm.jobs(0)[1]['id']} ended as "
        "'PREEMPTED'. Raise --retries or choose another partition, then type the same command again."
    )
    assert "sample_batch 8-16" in lost and "left the queue" in lost and slurm.jobs(1)[1]["log"] in lost


def test_an_outage_is_told_once_and_costs_no_job(slurm):
    with slurm.campaign("--retries", "0", samples=2):
        purged, running = slurm.job(0), slurm.job(1)
        slurm.fail(squeue="down")
        slurm.finish(purged, None)
        slurm.await_calls("squeue", 7)
        assert ITS_END not in slurm.said
        slurm.fail()
        slurm.until(lambda: ITS_END in slurm.said)
        slurm.finish(running)
        said = slurm.ends()
    assert (said.count(OUTAGE), said.count(ITS_END), len(slurm.jobs())) == (1, 1, 2)
    assert "Unable to contact slurm controller" in said


@pytest.mark.parametrize("faults", [{"sbatch": "late"}, {"sbatch": "down"}, {"sinfo": "down"}], ids=str)
def test_a_submission_that_fails_in_an_outage_gives_one_job(slurm, faults):
    # The outage begins during the query for leftover jobs, which has its answer by then.
    slurm.fail(squeue="hang")
    with slurm.campaign("--retries", "0", samples=2):
        slurm.until(lambda: slurm.calls("squeue"))
        slurm.fail(squeue="down", **faults)
        slurm.until(lambda: OUTAGE in slurm.said)
        slurm.await_calls("squeue", 2)
        slurm.fail()
        jobs = slurm.job(0), slurm.job(1)
        slurm.await_calls("squeue", 3)
        for job in jobs:
            slurm.finish(job)
        said = slurm.ends()
    assert slurm.states() == ["COMPLETED"] * 2
    assert said.count(OUTAGE) == said.count(ITS_END) == 1 and "Exception in run_job" not in said


def test_commands_that_hang_are_ended(slurm):
    slurm.fail(sbatch="hang")
    with slurm.campaign("--retries", "0"):
        job = slurm.job(0)
        slurm.fail(sbatch="hang", squeue="hang")
        slurm.await_calls("squeue", 2)
        slurm.fail(sbatch="hang")
        slurm.finish(job)
        said = slurm.ends()
    assert (said.count(OUTAGE), said.count(ITS_END), len(slurm.jobs())) == (1, 1, 1)


@pytest.mark.parametrize(
    ("fault", "words"), [("refuse", "Invalid partition name"), ("too long", "QOSMaxWallDurationPerJobLimit")]
)
def test_a_request_that_slurm_refuses_ends_the_run_without_a_wait(slurm, fault, words):
    slurm.fail(sbatch=fault)
    with slurm.campaign(pace=[]):
        said = slurm.ends(well=False)
    [line] = [line for line in said.splitlines() if line.startswith("error: ")]
    assert "sample_batch 0-8" in line and words in line
    assert len(slurm.calls("squeue")) == 1


def test_a_complaint_of_an_unknown_kind_costs_a_retry_so_that_the_run_ends(slurm):
    slurm.fail(sbatch="unheard of")
    with slurm.campaign("--retries", "1"):
        assert "Something new" in slurm.ends(well=False)
    assert len(slurm.calls("sbatch")) == 2


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ([], "SBATCH_CLUSTERS"),
        ([], "SLURM_CLUSTERS"),
        (["--default-resources", "clusters=other"], "the resource clusters"),
        (["--set-resources", "statistics:slurm_extra='-M other'"], "-M"),
    ],
)
def test_another_cluster_is_refused_before_the_first_job(slurm, flags, named):
    if not flags:
        slurm.variables[named] = "other"
    slurm.fail(sbatch="refuse")
    with slurm.campaign(*flags, stage="statistics"):
        said = slurm.ends(well=False)
    assert f"error: jobs cannot go to another cluster. Drop {named}," in said and not slurm.calls("sbatch")


def test_the_advice_on_memory_can_be_followed_where_memory_options_are_rejected(slurm):
    flags = ["--retries", "0", "--default-resources", "request_memory=0"]
    with slurm.campaign(*flags):
        slurm.set(slurm.job(0), "OUT_OF_MEMORY")
        assert "with request_memory: 0 its cpus_per_task" in slurm.ends(well=False)
    with slurm.campaign(*flags, "--set-resources", "sample_batch:cpus_per_task=2"):
        slurm.job(0, attempt=2)
    words = slurm.calls("sbatch")[-1]["words"]
    assert "--cpus-per-task=2" in words and not [word for word in words if word.startswith("--mem")]


def test_one_rank_becomes_two_with_a_reason(tmp_path):
    said = run("-n", "--profile", "slurm", "--config", "ranks=1", cwd=tmp_path)
    assert "2 ranks in place of 1, since the Slurm executor refuses" in said and "tasks=2" in said
