"""What would be submitted to Slurm. tests/cluster/ submits it."""

import re
from pathlib import Path

import pytest
from launch.runs import CHECKOUT, call, run
from snakemake.cli import parse_args

from solitongas.config import Config
from solitongas.errors import InputError, LaunchError
from solitongas.launch.cluster import slurm
from solitongas.launch.cluster.site import SlurmSite
from solitongas.launch.cost.estimate import JobCost
from solitongas.launch.snakemake.flags import Flags

pytestmark = pytest.mark.slow


def requests(dry_run):
    """The resources of each rule's last job."""
    jobs = re.findall(r"^rule (\w+):.*?^    resources: (.*?)$", dry_run, re.MULTILINE | re.DOTALL)
    return {rule: dict(pair.split("=", 1) for pair in line.split(", ")) for rule, line in jobs}


def test_ten_million_realisations_in_the_recommended_batches_make_few_files(whole_run, tmp_path):
    [size] = re.findall(r"^batch_size: (\S+)", (CHECKOUT / "docs/cluster.md").read_text(), re.MULTILINE)
    campaign = ["realisations=1e7", f"batch_size={size}", f"output={tmp_path}"]
    said = call("snakemake", "-n", "--profile", "slurm", "--config", *campaign, cwd=CHECKOUT)
    jobs = int(re.search(r"^total +(\d+)", said, re.MULTILINE)[1])

    # The small run, with its logs, gives the files of one batch job and the rest.
    small = [path for path in whole_run[0].rglob("*") if path.is_file()]
    per_job = 1 + sum("0-8" in path.name for path in small) / 2
    assert jobs > 100 and per_job >= 3
    assert len(small) + jobs * per_job < 10_000


def test_requests_follow_the_work(tmp_path):
    def planned(*keys):
        return requests(run("-n", "--profile", "slurm", "--config", "realisations=2e4", *keys, cwd=tmp_path))

    small, large = planned("batch_size=5000"), planned("batch_size=2e4", "length=1e7", "ranks=8")
    for rule in ("sample_batch", "evolve_batch"):
        assert int(large[rule]["runtime"]) > int(small[rule]["runtime"])
    assert int(large["evolve_batch"]["mem_mb_per_cpu"]) > int(small["evolve_batch"]["mem_mb_per_cpu"])
    for rule in ("sample_batch", "evolve_batch", "aggregate_delta"):
        assert (small[rule]["mpi"], small[rule]["tasks"], large[rule]["tasks"]) == ("srun", "2", "8")
    for rule in ("statistics", "figures"):
        assert "mpi" not in large[rule] and large[rule]["tasks"] == "1"


def test_jean_zay_gets_no_memory_request_and_no_job_past_its_limit(tmp_path):
    work = ["realisations=1e9", "batch_size=1e9"]
    asked = requests(run("-n", "--profile=slurm/jean-zay", "--config", *work, cwd=tmp_path))
    del asked["all"]
    assert all(job["mem_mb"] == "0" and "mem_mb_per_cpu" not in job for job in asked.values())
    evolve = asked["evolve_batch"]
    assert (evolve["tasks"], evolve["slurm_partition"], evolve["runtime"]) == ("40", "cpu_p1", "1200")
    assert (evolve["slurm_account"], evolve["slurm_extra"]) == ("PROJECT@cpu", "--hint=nomultithread")
    assert asked["figures"]["slurm_partition"] == "prepost"


def test_requests_exceed_the_estimate_and_grow_with_each_attempt():
    site = SlurmSite.choose(Config(), {})
    small, large = JobCost(seconds=600, memory_mb=300), JobCost(seconds=600, memory_mb=3000)
    assert 10 < site.minutes(small, 1) < site.minutes(small, 2) < site.minutes(small, 3)
    assert 300 < site.megabytes_per_rank(small, 40, 1) < site.megabytes_per_rank(small, 40, 2)
    assert site.megabytes_per_rank(large, 40, 1) > 3000


@pytest.mark.parametrize(
    ("config", "profile", "ranks"), [(None, "16", 16), (8, "16", 8), (1, "16", 2), (None, "128", 40)]
)
def test_ranks_on_a_cluster(config, profile, ranks):
    assert SlurmSite.choose(Config(ranks=config), {"mpi_ranks": profile}).ranks == ranks


def test_a_bad_profile_value_is_named():
    with pytest.raises(InputError, match=r"mpi_ranks.*'many'"):
        SlurmSite.choose(Config(), {"mpi_ranks": "many"})


@pytest.mark.parametrize("name", ["l'été $HOME", 'l\'été "chaud"', "100%j", "a\\b"])
def test_a_path_that_snakemake_would_garble_in_a_job_script_is_refused(name):
    with pytest.raises(LaunchError, match="cannot write to"):
        slurm.require_submittable(Path("/scratch", name))


def test_flags_add_to_the_settings_of_a_site(tmp_path):
    flags = ["--set-resources", "evolve_batch:runtime=240", "figures:mem_mb=900", "--cores", "80"]
    flags += ["--default-resources", "slurm_account=mine@cpu", "mpi_nodes=2", "runtime=1"]
    site = ["--profile", CHECKOUT / "slurm/jean-zay", "--config", f"output={tmp_path}"]
    said = call("snakemake", "-n", *site, *flags, cwd=CHECKOUT)
    asked = requests(said)
    evolve, figures = asked["evolve_batch"], asked["figures"]
    assert (evolve["runtime"], evolve["tasks"], evolve["nodes"]) == ("240", "40", "2")
    assert (evolve["slurm_account"], evolve["slurm_partition"]) == ("mine@cpu", "cpu_p1")
    assert (figures["slurm_partition"], figures["nodes"], figures["mem_mb"]) == ("prepost", "1", "900")
    assert "mem_mb_per_cpu" not in said and "The default resources runtime are not used" in said


def test_a_rule_may_have_settings_of_its_own_and_its_time_follows(tmp_path):
    def asked(*own, ranks=40):
        keys = ["--config", "batch_size=1e6", "realisations=1e6", f"ranks={ranks}"]
        return requests(run("-n", "--profile", "slurm", *keys, "--set-resources", *own, cwd=tmp_path))

    own = asked("evolve_batch:tasks=4", "sample_batch:mpi_ranks=4", "sample_batch:mpi_nodes=2")
    four = asked("figures:request_memory=0", ranks=4)
    assert own["evolve_batch"]["runtime"] == four["evolve_batch"]["runtime"]
    assert (own["sample_batch"]["tasks"], own["sample_batch"]["nodes"]) == ("4", "2")
    assert (own["aggregate_delta"]["tasks"], own["aggregate_delta"]["nodes"]) == ("40", "1")
    assert "mem_mb_per_cpu" in four["statistics"] and "mem_mb_per_cpu" not in four["figures"]
    one_type = ["--profile", "slurm", "--set-resources", "evolve_batch:srun_mpi=pmix"]
    assert "cannot be set for evolve_batch alone" in run("-n", *one_type, cwd=tmp_path, succeeds=False)


def test_the_executor_decides_where_jobs_run_whatever_the_cores(tmp_path):
    flags = ["--executor", "slurm", "--jobs", "10", "--cores", "80", "--set-resources", "figures:mem=2G"]
    said = run("-n", *flags, cwd=tmp_path)
    evolve, figures = requests(said)["evolve_batch"], requests(said)["figures"]
    assert (evolve["tasks"], evolve["nodes"], evolve["mpi"]) == ("2", "1", "srun") and "threads:" not in said
    assert "runtime" in evolve and "mem_mb_per_cpu" in evolve and "mem_mb_per_cpu" not in figures

    # Neither the profile's 50 jobs nor its 40 ranks are meant for this machine.
    here = run(
        "-n", "--profile", "slurm/jean-zay", "--executor", "local", "--config", "ranks=1", cwd=tmp_path
    )
    assert "mpi=srun" not in here and "on 1 rank," in here
    flags = Flags.of(parse_args(["--profile", str(CHECKOUT / "slurm"), "--executor", "local"])[1])
    assert (flags.is_remote, flags.cores) == (False, None)
