"""The rule on what has become of a job, for every state in Slurm's manual."""

import inspect

import pytest
import snakemake_executor_plugin_slurm as executor
import snakemake_executor_plugin_slurm_jobstep as jobstep

from solitongas.launch.cluster.slurm import PASSING_OBSTACLE, REFUSAL, Queue, Row
from solitongas.launch.cluster.watch import Job, JobJudge
from solitongas.launch.snakemake.executor import WatchedExecutor, _require_own_cluster

UNDER_WAY = "PENDING RUNNING PENDING:Priority PENDING:Resources RUNNING:JobHeldUser"
FAILED = """BOOT_FAIL CANCELLED DEADLINE FAILED LAUNCH_FAILED NODE_FAIL OUT_OF_MEMORY PREEMPTED RECONFIG_FAIL
    TIMEOUT"""
WAITING = """SUSPENDED STOPPED STAGE_OUT CONFIGURING POWER_UP_NODE REQUEUED REQUEUE_FED EXPEDITING RESIZING
    SIGNALING UPDATE_DB RESV_DEL_HOLD SPECIAL_EXIT A_NEW_STATE REQUEUE_HOLD:JobHeldUser PENDING:JobHeldAdmin
    PENDING:PartitionDown PENDING:PartitionTimeLimit PENDING:BadConstraints PENDING:InvalidAccount"""
HELD_AFTER_LAUNCH = "PENDING:launch failed requeued held"
STUCK = ["COMPLETING", "PENDING:JobHoldMaxRequeue", "REQUEUE_HOLD:user env retrieval failed requeued held"]
OUTAGE, GONE = "outage", "gone"


class ScriptedQueue(Queue):
    """Shows one job, number 7, in the state that a test has chosen."""

    def __init__(self):
        self.told, self.cancelled, self.can_cancel, self.state = [], [], True, GONE
        super().__init__(self.told.append)

    def rows(self, *selection):
        row = Row(*[*self.state.split(":"), "None"][:2], comment="rule_evolve")
        return {OUTAGE: None, GONE: {}}.get(self.state, {"7": row})

    def cancel(self, *selection):
        self.cancelled += selection
        return self.can_cancel


class Scene:
    def __init__(self, folder, latency=0, number="7", is_atomic=True):
        self.queue, self.output = ScriptedQueue(), folder / "output"
        self.judge = JobJudge(self.queue, "run", latency)
        self.job = Job("evolve 1_0-8", "rule_evolve", [self.output], is_atomic)
        self.job.id = number

    def after(self, *states):
        """The verdict of the last of these checks. All earlier ones must leave the job watched."""
        verdicts = []
        for self.queue.state in states:
            verdicts.append(self.judge.check([self.job]).get(self.job))
        assert verdicts[:-1] == [None] * (len(states) - 1)
        return verdicts[-1]


@pytest.fixture
def scene(tmp_path):
    return Scene(tmp_path)


@pytest.mark.parametrize("state", UNDER_WAY.split())
def test_a_job_under_way_is_watched_in_silence_even_with_its_output(scene, state):
    scene.output.touch()
    assert scene.after(*[state] * 20) is None
    assert scene.queue.told == scene.queue.cancelled == []


def test_a_completed_job_has_succeeded(scene):
    assert scene.after("RUNNING", "COMPLETED") == ""


@pytest.mark.parametrize("state", FAILED.split())
@pytest.mark.parametrize("has_output", [False, True])
def test_a_job_that_stays_in_a_final_state_is_judged_by_its_output(scene, state, has_output):
    if has_output:
        scene.output.touch()
    cause = scene.after(state, "PENDING", state, OUTAGE, state)
    assert cause == ("" if has_output else f"Slurm job 7 ended as '{state}'")
    assert scene.queue.cancelled == ["7"]


@pytest.mark.parametrize("state", [*WAITING.split(), "PENDING:job requeued in held state"])
def test_a_job_that_waits_or_is_in_an_unknown_state_is_told_of_once_and_waited_for(scene, state):
    assert scene.after(*[state] * 20) is None
    [line] = scene.queue.told
    assert state.rpartition(":")[2] in line and "scancel 7" in line and not scene.queue.cancelled


@pytest.mark.parametrize("state", [*STUCK, HELD_AFTER_LAUNCH])
def test_a_stuck_job_is_told_of_and_given_up(scene, state):
    name = state.rpartition(":")[2]
    assert scene.after(*[state] * 6) == f"Slurm job 7 was stuck in the state '{name}'"
    [line] = scene.queue.told
    assert name in line and scene.queue.cancelled == ["7"]


@pytest.mark.parametrize("is_atomic", [True, False])
def test_a_job_that_a_hung_node_keeps_completing_is_accepted_if_its_output_is_whole(tmp_path, is_atomic):
    scene = Scene(tmp_path, is_atomic=is_atomic)
    scene.output.touch()
    assert scene.after(*["COMPLETING"] * 6) == ("" if is_atomic else None)
    assert scene.queue.cancelled == (["7"] if is_atomic else [])


def test_a_stuck_job_is_not_retried_until_it_is_cancelled(scene):
    scene.queue.can_cancel = False
    assert scene.after(*[HELD_AFTER_LAUNCH] * 10) is None
    scene.queue.can_cancel = True
    assert "stuck" in scene.after(HELD_AFTER_LAUNCH)


def test_a_failed_query_says_nothing(scene):
    scene.output.touch()
    assert scene.after(*[OUTAGE] * 20, GONE) == ""


def test_a_job_is_lost_only_after_two_queries_and_the_file_systems_latency(scene, tmp_path):
    assert "left the queue" in scene.after(GONE, "RUNNING", GONE, GONE)
    slow = Scene(tmp_path, latency=3600)
    assert slow.after(*[GONE] * 20) is None
    slow.output.touch()
    assert slow.after(GONE) == ""


def test_an_older_file_is_not_the_output(tmp_path):
    (tmp_path / "output").touch()
    assert "left the queue" in Scene(tmp_path).after(GONE, GONE)


def test_the_file_of_a_users_rule_that_failed_may_be_half_written(tmp_path):
    scene = Scene(tmp_path, is_atomic=False)
    scene.output.touch()
    assert "TIMEOUT" in scene.after("TIMEOUT", "TIMEOUT")


def test_a_job_whose_sbatch_failed_is_found_in_the_queue_but_never_taken_for_its_earlier_attempt(tmp_path):
    scene = Scene(tmp_path, number=None)
    assert "Slurm job 7" in scene.after(OUTAGE, GONE, "RUNNING", "FAILED", "FAILED")
    scene.job = Job("evolve 1_0-8", "rule_evolve", [scene.output])
    scene.job.complaint = "Unable to contact"
    assert scene.after("FAILED", "FAILED") == "Unable to contact"


@pytest.mark.parametrize(
    ("complaint", "will_pass"),
    [
        ("AssocMaxSubmitJobLimit Job violates accounting/QOS policy (job submit limit, ...)", True),
        ("QOSGrpSubmitJobsLimit Job violates accounting/QOS policy (job submit limit, ...)", True),
        ("MaxSubmitJobsPerAccount Job violates accounting/QOS policy (job submit limit, ...)", True),
        ("Required node not available (down, drained or reserved)", True),
        ("Slurm temporarily unable to accept job, sleeping and retrying", True),
        ("Slurm backup controller in standby mode", True),
        ("SLURM sbatch failed. The error message was ''", True),
        ("QOSMinCpuNotSatisfied Job violates accounting/QOS policy (job submit limit, ...)", False),
        ("Requested node configuration is not available", False),
        ("User's group not permitted to use this partition", False),
        ("More processors requested than permitted", False),
    ],
)
def test_a_complaint_of_sbatch_will_pass_or_is_a_refusal(complaint, will_pass):
    assert bool(PASSING_OBSTACLE.search(complaint)) == will_pass
    assert will_pass or REFUSAL.search(complaint)


@pytest.mark.parametrize("extra", ["-Mother", "'-M other'", "--hold --cluster=other", "--clusters other"])
def test_each_spelling_of_another_cluster_is_refused_and_no_other_option(extra):
    _require_own_cluster({"slurm_extra": "--cluster-constraint=fast --mail-user=Jean-Marc"})
    with pytest.raises(SystemExit, match="another cluster"):
        _require_own_cluster({"slurm_extra": extra})


def test_each_method_that_we_replace_is_one_of_the_executors():
    ours = {name for name, value in vars(WatchedExecutor).items() if inspect.isfunction(value)}
    public = {name for name in ours if not name.startswith("_")}
    assert len(public) == 7 and public <= set(dir(executor.Executor))
    assert not (ours - public - {"__init__"}) & set(dir(executor.Executor))


@pytest.mark.parametrize(
    ("module", "text"),
    [
        (executor, "self._job_submission_executor.submit(self.run_job, job)"),
        (executor, "The error message was '{e.output.strip()}'"),
        (executor, 'f"rule_{job.name}_wildcards_{wildcard_str}"'),
        (executor, "sbatch call:"),
        (executor, 'f"Exception in run_job'),
        (executor, '"No job memory information'),
        (executor, 'aux={"slurm_logfile": slurm_logfile}'),
        (jobstep, 'f"environment: {os.environ}"'),
        (jobstep, 'if var.startswith("SLURM_") and var not in keep_slurm'),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_the_patches_count_on_is_still_in_the_executor(module, text):
    assert text in inspect.getsource(module)
