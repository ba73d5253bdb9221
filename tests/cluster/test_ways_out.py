"""Each flag and way out of docs/cluster.md, on real Slurm daemons."""

import re
import shlex
import signal
import sys
from contextlib import contextmanager

import pytest
from cluster.two_nodes import QUICK, ask, order
from launch.runs import BIN, CHECKOUT, HANG_SECONDS, call, in_background, kill_tree, wait_for, write_config

pytestmark = pytest.mark.cluster

PROFILE = ["--profile", "slurm", *QUICK, "--retries", "0"]


@pytest.fixture
def output(slurm, tmp_path):
    write_config(tmp_path / "config.yaml", realisations=8)
    return tmp_path / "results"


def run(output, *arguments, programs=BIN, **options):
    return call(programs / "solitongas", "run", "config.yaml", *arguments, cwd=output.parent, **options)


@contextmanager
def queue_held():
    order("scontrol", "update", "PartitionName=test", "State=DOWN")
    try:
        yield
    finally:
        order("scontrol", "update", "PartitionName=test", "State=UP")


def test_an_mpi_type_that_does_not_suit_is_named_and_the_sites_own_is_used(slurm, output):
    site = ["sample", *PROFILE, "--default-resources", "srun_mpi=site", "mpi_nodes=2"]
    said = run(output, *site, succeeds=False)
    assert "this process is in a world of 1" in said and "pmi2" in said
    assert not list(output.glob("samples/*/*"))
    run(output, *site, SLURM_MPI_TYPE="pmi2")
    assert slurm.jobs(output)[-1]["NodeList"] == "node[1-2]"


@pytest.mark.parametrize("mpi", ["MPICH", "Open MPI"])
def test_mpiexec_starts_ranks_on_both_nodes_of_a_job(slurm, output, parallel, mpi):
    spy = output.parent / "sitecustomize.py"
    spy.write_text(
        "import os, sys\n"
        "if 'solitongas.stages' in sys.orig_argv: open(f'{__file__}.{os.uname().nodename}', 'w').close()\n"
    )
    flags = [*PROFILE, "--default-resources", "mpi_nodes=2", "--config", "launcher=mpiexec"]
    run(output, "sample", *flags, programs=BIN if mpi == "MPICH" else parallel, PYTHONPATH=str(spy.parent))
    assert sorted(path.suffix for path in spy.parent.glob("sitecustomize.py.*")) == [".node1", ".node2"]


def test_more_ranks_than_a_node_has_need_the_setting(slurm, output):
    wide = ["sample", *PROFILE, "--default-resources", "mpi_ranks=3"]
    assert re.search("sbatch: error.*not available", run(output, *wide, succeeds=False))
    run(output, "sample", *PROFILE, "--set-resources", "sample_batch:mpi_ranks=3", "sample_batch:mpi_nodes=0")
    assert "on 3 rank(s)" in (output / "logs/sample_0-8.log").read_text()
    job = slurm.jobs(output)[-1]
    assert (job["NumTasks"], job["NodeList"]) == ("3", "node[1-2]")


def test_flags_keep_the_settings_of_a_site_that_rejects_memory_options(slurm, output, parallel):
    partition = ["--default-resources", "slurm_partition=cpu_p1"]
    assert "memory options are not allowed" in run(output, "sample", *PROFILE, *partition, succeeds=False)
    flags = ["--profile", "slurm/jean-zay", *QUICK, "--set-resources", "evolve_batch:runtime=240"]
    flags += ["--default-resources", "slurm_account=project@cpu", "mpi_ranks=2", "srun_mpi=pmix"]
    run(output, "statistics", *flags, programs=parallel, SOLITONGAS_SERIAL_HDF5="1")
    jobs = slurm.jobs(output)[-4:]
    assert [job["Partition"] for job in jobs] == ["cpu_p1"] * 3 + ["prepost"]
    assert {job["Account"] for job in jobs} == {"project@cpu"}
    assert jobs[1]["TimeLimit"] == "04:00:00"
    assert (
        "SOLITONGAS_SERIAL_HDF5 is set: rank 0"
        in next(output.glob("logs/aggregate_delta1_*.log")).read_text()
    )


def test_a_rank_gets_more_memory_through_more_cores_where_memory_options_are_rejected(slurm, output):
    site = ["--default-resources", "slurm_partition=cpu_p1", "request_memory=0", "mpi_nodes=2"]
    run(output, "sample", *PROFILE, *site, "--set-resources", "sample_batch:cpus_per_task=2")
    [job] = slurm.jobs(output)
    assert (job["NumTasks"], job["NumCPUs"], job["MinMemoryCPU"]) == ("2", "4", "1000M")


def test_cores_make_no_request_of_slurm(slurm, output):
    flags = ["--executor", "slurm", "--jobs", "10", "--cores", "80", *QUICK, "--configfile", "config.yaml"]
    call("snakemake", "sample", "--snakefile", CHECKOUT / "Snakefile", *flags, cwd=output.parent)
    [job] = slurm.jobs(output)
    assert (job["NumCPUs"], job["NumNodes"], job["TimeLimit"]) == ("2", "1", "00:06:00")
    assert re.fullmatch(r"\d{3}M", job["MinMemoryCPU"])


def test_a_run_cancels_the_jobs_that_a_killed_one_left(slurm, tmp_path):
    """From a config that Snakemake itself cannot read."""
    output = tmp_path / "l'été dernier"
    config = write_config(tmp_path / "config.yaml", output=output.name, realisations=8)
    config.write_text(config.read_text(encoding="utf-8"), encoding="utf-16")
    command = ["solitongas", "run", config, "sample", *PROFILE]
    bystander = ask("sbatch", "--parsable", "--hold", "--output=/dev/null", "--wrap=true")
    with queue_held(), in_background(*command, cwd=tmp_path, log=tmp_path / "first.log") as first:
        wait_for(lambda: slurm.jobs(output), pause=0.2)
        kill_tree(first)
        order("scontrol", "hold", slurm.jobs(output)[0]["JobId"])
    call(*command, cwd=tmp_path)
    assert [job["JobState"] for job in slurm.jobs(output)] == ["CANCELLED", "COMPLETED"]
    assert ask("squeue", "--noheader", "--format=%T", f"--jobs={bystander}") == "PENDING"
    assert any(output.glob("samples/*/batch_0-8.h5"))


def test_an_interrupted_script_cancels_its_jobs(slurm, output):
    script = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"from solitongas.launch.api import run; run('config.yaml', flags={PROFILE})"
    )
    log = output.parent / "log"
    with queue_held(), in_background(sys.executable, "-c", script, cwd=output.parent, log=log) as caller:
        wait_for(lambda: "has been submitted" in log.read_text(), pause=0.2)
        caller.send_signal(signal.SIGINT)
        assert caller.wait(HANG_SECONDS) != 0
        assert [job["JobState"] for job in slurm.jobs(output)] == ["CANCELLED"], log.read_text()


@pytest.mark.parametrize("mpi", ["pmi2", "pmix"])
def test_a_local_run_inside_an_interactive_job(output, parallel, mpi):
    program = (BIN if mpi == "pmi2" else parallel) / "solitongas"
    job = ["/usr/bin/srun", f"--mpi={mpi}", "--ntasks=1", "--cpus-per-task=2"]
    call(*job, program, "run", "config.yaml", "sample", "-c2", cwd=output.parent)
    assert "on 2 rank(s)" in (output / "logs/sample_0-8.log").read_text()


def test_snakemake_itself_may_run_in_a_job(slurm, output):
    command = shlex.join([str(BIN / "solitongas"), "run", "config.yaml", "sample", *PROFILE])
    call("/usr/bin/sbatch", "--wait", "--mem=500", "--output=log", f"--wrap={command}", cwd=output.parent)
    assert [job["JobState"] for job in slurm.jobs(output)] == ["COMPLETED"]


def test_doctor_finds_slurm_and_parallel_hdf5(slurm, parallel, tmp_path):
    report = call(parallel / "solitongas", "doctor", cwd=tmp_path)
    assert [line.split()[0] for line in report.splitlines()] == ["ok"] * 5
    assert "Open MPI" in report
