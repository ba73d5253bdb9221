"""The estimate follows the real sizes of a run, and a run too large for memory is refused."""

import json
import re
from types import SimpleNamespace

import psutil
import pytest
from stage_runs import aggregate_path, evolved_path, plan_of, run_batches, run_stage, sample_path

from solitongas.config import Config
from solitongas.config.batches import batches
from solitongas.config.loading import load
from solitongas.errors import InputError
from solitongas.launch.cost import limits as costs
from solitongas.launch.cost.estimate import Estimate, Sizes, estimate, job_cost
from solitongas.launch.cost.limits import memory_limit, require_fit, require_room

STAGES = ("sample", "evolve", "aggregate", "statistics", "figures")
LONG = {"boundary": "open", "length": 1e8, "t_max": 1e6, "realisations": 40}


@pytest.mark.parametrize(
    "changes",
    [
        {"s_max": 300, "length": 4000, "t_max": 1000, "realisations": 50, "batch_size": 40, "groups": 10},
        {"s_max": 20, "length": 1000, "t_max": 500, "realisations": 400, "groups": 4, "kept_trajectories": 0},
        {"s_max": 100, "boundary": "open", "length": 2e5, "t_max": 1e4, "realisations": 2, "cuts": 256},
    ],
)
def test_the_sizes_of_files_are_those_of_real_ones(tmp_path, changes):
    config = Config(output=str(tmp_path / "run"), deltas=(1,), trajectory_points=20, **changes)
    run_batches(config)
    run_stage(config, "aggregate")
    sizes, batch, whole = Sizes(config), batches(config)[0], range(config.realisations)
    assert sizes.file("sample", batch) == pytest.approx(sample_path(config).stat().st_size, rel=0.1)
    assert 0.7 < sizes.file("evolve", batch) / evolved_path(config).stat().st_size < 1.5
    # A last batch that is not full doubles the sums, which the estimate leaves out.
    assert 0.5 < sizes.file("aggregate", whole) / aggregate_path(config).stat().st_size < 1.5


def test_without_batches_the_estimate_leaves_out_the_samples():
    kept, lean = (estimate(Config(realisations=10**6, keep_batches=keep), 2) for keep in (True, False))
    assert kept.disk_bytes - lean.disk_bytes == pytest.approx(10**6 * 4000 * 8, rel=0.03)


def test_the_memory_of_real_stages(tmp_path):
    keys = {"s_max": 20, "length": 4e6, "realisations": 2, "time_points": 3, "kept_trajectories": 0}
    config = Config(output=str(tmp_path / "run"), deltas=(1,), **keys)
    for stage, delta in (("sample", None), ("evolve", 1)):
        run_stage(config, stage)
        usage = json.loads((config.output / plan_of(config).usage(stage, delta, range(2))).read_text())
        # A Slurm job asks for 1.5 times the estimate. Compiling the kernels on a first run has to fit too.
        assert 0.4 < usage["peak_mb"] / job_cost(config, stage, 1).memory_mb < 1.5


def test_only_the_samples_that_coexist_need_room(tmp_path, monkeypatch):
    kept, lean = (Config(realisations=10**5, keep_batches=keep) for keep in (True, False))
    jobs = [("sample", batch) for batch in batches(kept)]
    monkeypatch.setattr(costs.shutil, "disk_usage", lambda _: SimpleNamespace(total=1e12, free=1e9))
    require_room(lean, tmp_path, jobs, samples_at_once=2)
    require_room(kept, tmp_path, jobs[:2], samples_at_once=2)
    with pytest.raises(InputError, match=r"3\.\d+ GB still to write.* 1 GB free: set keep_batches: false"):
        require_room(kept, tmp_path, jobs, samples_at_once=2)


def test_time_follows_the_work():
    def seconds(ranks=1, **changes):
        return job_cost(
            Config(**{"realisations": 10**5, "batch_size": 10**5} | changes), "evolve", ranks
        ).seconds

    assert seconds(batch_size=50_000) == pytest.approx(seconds() / 2, rel=0.02)
    assert seconds(ranks=2) == pytest.approx(seconds() / 2, rel=0.03)
    assert seconds(ranks=400) == seconds(ranks=40) < seconds(ranks=20)
    assert seconds(solver="lbfgs", length=32000) == pytest.approx(4 * seconds(solver="lbfgs"), rel=0.01)


@pytest.mark.parametrize("stage", STAGES)
def test_memory_does_not_grow_with_the_campaign(stage):
    small, large = (job_cost(Config(realisations=count), stage, 2) for count in (10**4, 10**7))
    assert small.memory_mb == large.memory_mb < 1000


def test_the_estimate_is_one_line():
    assert str(Estimate(seconds=754, memory_mb=1234, disk_bytes=3.46e12, ranks=2)) == (
        "Estimate for the whole run: 13 min on 2 ranks, 1.2 GB of memory per rank, 3.5 TB of disk"
    )
    assert "45 s on 1 rank, 230 MB" in str(Estimate(45.2, 231, 1e6, 1))


@pytest.fixture
def eight_gigabytes(monkeypatch):
    monkeypatch.setattr(costs, "memory_limit", lambda: 8e9)


@pytest.mark.usefixtures("eight_gigabytes")
def test_a_refusal_names_the_ranks_that_fit():
    config = Config(**LONG)
    with pytest.raises(InputError, match=r"allows 8 GB.*length \(100000000\)") as caught:
        require_fit(config, 8)
    fitting = int(re.search(r"at most (\d+) cores and ranks", str(caught.value))[1])
    require_fit(config, fitting)
    with pytest.raises(InputError):
        require_fit(config, fitting + 1)
    require_fit(Config(**LONG | {"realisations": 1, "deltas": (1,)}), 8)


@pytest.mark.usefixtures("eight_gigabytes")
@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"length": 1e9}, r"evolve stage.*GB: lower length \(1000000000\)"),
        ({"s_max": 20000, "time_points": 500}, r"statistics stage.*lower s_max \(20000\) or time_points"),
        ({"trajectory_points": 100_000}, r"evolve stage.*lower trajectory_points \(100000\)"),
    ],
)
def test_a_refusal_names_the_keys_to_lower(changes, expected):
    with pytest.raises(InputError, match=expected):
        require_fit(load(overrides=changes), 1)


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        ("0::/jobs/7", {"jobs/7/memory.max": "max", "jobs/memory.max": "5000", "memory.max": "9000"}, 5000),
        ("0::/", {"memory.max": "7000\n"}, 7000),
        ("5:cpu:/other\n4:memory:/job", {"memory/job/memory.limit_in_bytes": "6000"}, 6000),
        ("4:memory:/hidden/by/container", {"memory/memory.limit_in_bytes": "4000"}, 4000),
        ("4:memory:/", {"memory/memory.limit_in_bytes": str(2**63)}, psutil.virtual_memory().total),
        ("", {}, psutil.virtual_memory().total),
    ],
)
def test_control_group_limits(tmp_path, membership, files, expected):
    contents = {"proc/self/cgroup": membership} | {
        f"sys/fs/cgroup/{name}": text for name, text in files.items()
    }
    for name, text in contents.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert memory_limit(tmp_path) == expected
