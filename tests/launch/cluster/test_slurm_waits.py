"""A run waits for what Slurm will allow later, through the real executor against mock commands."""

import pytest

pytestmark = pytest.mark.slow

NO_RETRY = ["--retries", "0"]


def test_a_job_that_waits_is_never_cancelled_and_each_reason_is_told_once(slurm):
    """Slurm 23.11 without accounting shows InvalidAccount for healthy jobs."""
    told = ["InvalidAccount", "PartitionNodeLimit", "QOSMinCpuNotSatisfied", "MaxMemPerLimit"]
    told += [
        "AssocGrpCPUMinutesLimit",
        "Job's account not permitted to use this partition (a allows b not c)",
    ]
    reasons = [*told, "InvalidAccount", "Priority", "Resources"]
    with slurm.campaign(*NO_RETRY, samples=len(reasons)):
        for sample, reason in enumerate(reasons):
            slurm.set(slurm.job(sample), "PENDING", reason)
        slurm.await_calls("squeue", 8)
        for job in slurm.jobs():
            slurm.finish(job)
        said = slurm.ends()
    assert [said.count(reason) for reason in told] == [1] * len(told)
    assert said.count("Slurm keeps") == len(told) and not slurm.calls("scancel")


def test_under_a_limit_on_submitted_jobs_each_is_submitted_as_another_ends(slurm):
    slurm.fail(sbatch="limit")
    with slurm.campaign(*NO_RETRY, samples=12):
        slurm.until(lambda: "is not accepted yet" in slurm.said)
        before = len(slurm.calls("sbatch"))
        slurm.await_calls("squeue", 3)
        assert len(slurm.jobs()) == 2 and len(slurm.calls("sbatch")) - before <= 10, "two tries for each look"
        for index in range(12):
            slurm.finish(slurm.until(lambda: slurm.jobs()[index:])[0])  # noqa: B023
        said = slurm.ends()
    assert [slurm.states(sample) for sample in range(12)] == [["COMPLETED"]] * 12
    assert said.count("QOSMaxSubmitJobPerUserLimit") == 1 and "A call to Slurm failed" not in said


def test_a_partition_that_drains_is_waited_for_with_no_job_in_the_queue(slurm):
    slurm.fail(sbatch="drain")
    with slurm.campaign(*NO_RETRY, "--default-resources", "request_memory=0"):
        slurm.await_calls("sbatch", 3)
        said_so_far = slurm.said
        slurm.await_calls("sbatch", 2)
        assert slurm.said == said_so_far
        slurm.fail()
        slurm.finish(slurm.job(0))
        said = slurm.ends()
    assert said.count("Required partition not available (inactive or drain)") == 1 and len(slurm.jobs()) == 1


def test_ctrl_c_ends_the_wait_for_a_limit(slurm):
    slurm.fail(sbatch="limit")
    with slurm.campaign(samples=12, pace=["--slurm-init-seconds-before-status-checks", "600"]):
        slurm.until(lambda: len(slurm.calls("sbatch")) == 4)
        slurm.press_ctrl_c()
        slurm.ends(well=False)
    assert slurm.states() == ["CANCELLED"] * 2 and len(slurm.calls("sbatch")) == 4


def test_a_job_that_another_cluster_of_the_federation_runs_is_left_alone(slurm):
    with slurm.campaign(*NO_RETRY):
        slurm.set(job := slurm.job(0), "REVOKED")
        slurm.await_calls("squeue", 7)
        slurm.finish(job, "REVOKED")
        said = slurm.ends()
    assert not slurm.calls("scancel") and "REVOKED" not in said
