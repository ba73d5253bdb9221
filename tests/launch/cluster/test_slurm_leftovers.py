"""No job outlives its run or runs beside its double, and no secret gets out. Slurm's commands are mocks."""

import shutil
import uuid
from itertools import pairwise

import pytest
import yaml
from launch.runs import CHECKOUT, kill_tree

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("busy", ["sbatch", "squeue"])
def test_ctrl_c_cancels_every_job_while_a_command_is_under_way(slurm, busy):
    """And so it does when it is pressed again during scancel."""
    if busy == "sbatch":
        slurm.fail(sbatch="hang")
    with slurm.campaign(samples=4):
        slurm.until(lambda: len(slurm.jobs()) >= (2 if busy == "sbatch" else 4))
        slurm.fail(scancel="stall", **{busy: "hang"})
        if busy == "squeue":
            slurm.await_calls("squeue")
        slurm.press_ctrl_c()
        slurm.until(lambda: slurm.calls("scancel"))
        slurm.press_ctrl_c()
        slurm.fail(**{busy: "hang"})
        said = slurm.ends(well=False)
    assert slurm.states() == ["CANCELLED"] * (2 if busy == "sbatch" else 4)
    assert "A call to Slurm failed" not in said and "may be left" not in said
    assert said.count("Interrupted. ") == 1


def test_ctrl_c_in_an_outage_says_how_to_cancel_the_jobs(slurm):
    with slurm.campaign(pace=[]):
        job = slurm.job(0)
        slurm.fail(scancel="down")
        slurm.press_ctrl_c()
        assert f"scancel --name={job['name']}" in slurm.ends(well=False)


@pytest.mark.parametrize("next_run", ["on Slurm", "here"])
def test_the_run_after_a_kill_cancels_what_it_left_in_any_log_folder(slurm, next_run):
    with slurm.campaign("--config", "output=other") as bystander:
        slurm.job(0)
        kill_tree(bystander)
    with slurm.campaign("--slurm-logdir", slurm.folder / "logs", "--slurm-jobname-prefix", "mine") as first:
        left = slurm.job(0, attempt=2)
        kill_tree(first)
    assert left["name"].startswith("mine_") and left["log"].startswith(str(slurm.folder / "logs"))
    if next_run == "here":
        # A local run asks at the default pace, which is too slow for a test.
        with slurm.campaign("--cores", "1", profile=None):
            slurm.until(lambda: slurm.states() == ["PENDING", "CANCELLED"])
        assert not list(slurm.output.glob("samples/*/*"))
        return
    shutil.rmtree(slurm.output / ".snakemake")
    slurm.fail(squeue="down")
    with slurm.campaign():
        slurm.await_calls("squeue", 2)
        slurm.fail()
        job = slurm.job(0, attempt=3)
        assert slurm.states() == ["PENDING", "CANCELLED", "PENDING"]
        slurm.finish(job)
        assert f"Cancelled Slurm jobs {left['id']}, which a killed run" in slurm.ends()


def test_every_query_keeps_the_pause_of_the_profile(slurm):
    """Those for leftover jobs and in an outage too. So Jean Zay's pause gives at most two a minute."""
    profile = yaml.safe_load((CHECKOUT / "slurm/jean-zay/config.yaml").read_text())
    assert profile["slurm-init-seconds-before-status-checks"] > 30
    site = slurm.folder / "site"
    site.mkdir()
    del profile["default-resources"]["slurm_account"]
    (site / "config.yaml").write_text(yaml.dump(profile | {"slurm-init-seconds-before-status-checks": 2}))
    with slurm.campaign(profile=site, pace=[]) as first:
        slurm.job(0)
        kill_tree(first)
    earlier = len(slurm.calls("squeue"))
    with slurm.campaign(profile=site, pace=[]):
        job = slurm.job(0, attempt=2)
        slurm.fail(squeue="down")
        slurm.await_calls("squeue", 2)
        slurm.finish(job)
        slurm.fail()
        slurm.ends()
    times = [call["time"] for call in slurm.calls("squeue")[earlier:]]
    assert len(times) >= 5 and min(later - each for each, later in pairwise(times)) >= 2


@pytest.mark.parametrize("launcher", ["srun", "site-mpiexec"])
def test_a_token_reaches_the_launcher_and_no_command_line_or_file(slurm, launcher):
    """The jobs are real here, and the queue forgets each as it ends."""
    token = uuid.uuid4().hex
    slurm.variables |= {"SLURM_JWT": token, "TOKEN_BACKWARDS": token[::-1], "SLURM_CONF": "slurm.conf"}
    own = {"stage": "statistics"} if launcher == "srun" else {"launcher": launcher}
    with slurm.campaign("--verbose", "--slurm-keep-successful-logs", "--retries", "0", **own):
        for index in range(4 if launcher == "srun" else 1):
            job = slurm.until(lambda: slurm.jobs()[index:])[0]  # noqa: B023
            slurm.execute(job, SLURM_JOB_NODELIST="node1", SRUN_CPUS_PER_TASK="1")
            slurm.set(job, None)
        slurm.ends()
    # The mocks have written down their own command lines, and those of all processes above them.
    assert "--target-jobs" in " ".join(slurm.calls(launcher)[0]["ps"])
    assert "The call for this job is" in next(slurm.output.glob(".snakemake/slurm_logs/**/*.log")).read_text()
    files = [path for path in slurm.folder.rglob("*") if path.is_file()]
    assert not [path for path in files if token.encode() in path.read_bytes()]
    assert any(slurm.output.glob("run.json" if launcher == "srun" else "samples/*/batch_0-8.h5"))
