"""A run that cannot work says why in one line, and touches no earlier result."""

import shutil
import subprocess

import pytest
from launch.runs import BIN, CHECKOUT, call, in_container, not_activated, run, stamps, write_config

from solitongas.launch.cluster.slurm import USED_SLURM
from solitongas.launch.lock import RunLock

pytestmark = pytest.mark.slow

SEPARATE_WORLDS = """\
#!/bin/sh
count=$2; shift 2
for _ in $(seq "$count"); do "$@" & done; wait
"""


def refusal(output, *command, **variables):
    before = stamps(output)
    said = call(*command, cwd=output.parent, succeeds=False, **variables)
    assert stamps(output) == before
    assert "Traceback" not in said
    [line] = [line for line in said.splitlines() if line.startswith("error: ")]
    assert said.endswith(line + "\n")
    return line


@pytest.mark.parametrize(
    "command",
    [
        ["solitongas", "run", "config.yaml"],
        ["snakemake", "-c2", "-s", CHECKOUT / "Snakefile", "--configfile", "config.yaml"],
    ],
    ids=["solitongas", "snakemake"],
)
class TestBadConfig:
    def test_a_bad_value_on_the_command_line(self, finished, command):
        assert "0.5" in refusal(finished, *command, "--config", "deltas=0.5")

    def test_a_repeated_key_which_snakemake_would_accept(self, finished, command):
        with (finished.parent / "config.yaml").open("a") as config:
            config.write("s_max: 7\n")
        assert "s_max is repeated" in refusal(finished, *command)


def test_a_missing_config(finished):
    assert "nowhere.yaml" in refusal(finished, "solitongas", "run", "nowhere.yaml")


def test_an_output_that_is_a_file(finished):
    assert "config.yaml" in refusal(finished, "solitongas", "run", "--config", "output=config.yaml")


def test_a_run_too_large_for_the_memory(finished):
    huge = ["length=1e9", "groups=1000", "ranks=1000"]
    assert "memory" in refusal(finished, "solitongas", "run", "config.yaml", "--config", *huge)


def test_a_link_that_leads_nowhere_is_not_taken_for_lost_work(finished):
    archive = (finished / "evolved").rename(finished.parent / "unmounted")
    (finished / "evolved").symlink_to("../archive")
    write_config(finished.parent / "config.yaml", realisations=24)
    line = refusal(finished, "solitongas", "run", "config.yaml")
    assert "evolved is a link to ../archive, which is missing" in line
    report = call("solitongas", "doctor", "config.yaml", cwd=finished.parent, succeeds=False)
    assert line.removeprefix("error: ") in report
    archive.rename(finished.parent / "archive")
    assert run("config.yaml", "-n", cwd=finished.parent).count("rule evolve_batch:") == 1


@pytest.mark.parametrize("command", ["run", "doctor"])
@pytest.mark.parametrize(
    ("options", "cause"),
    [("ro", "cannot write to {}/evolved."), ("size=100k", "the disk of {}/evolved has 0.102 MB free")],
)
def test_a_late_stage_that_could_not_write_stops_the_first(finished, command, options, cause):
    write_config(finished.parent / "config.yaml", seed=2)
    before, setup = stamps(finished), f"mount -t tmpfs -o {options} tmpfs results/evolved"
    said = in_container(setup, command, "config.yaml", cwd=finished.parent, succeeds=False)
    assert cause.format(finished) in said
    assert stamps(finished) == before


def test_doctor_knows_of_a_live_run(finished):
    lock = RunLock(finished)
    lock.acquire()
    report = call("solitongas", "doctor", "config.yaml", cwd=finished.parent, succeeds=False)
    lock.release()
    assert "another run is writing" in report


@pytest.mark.parametrize("flag", ["--summary", "--dag", "--list-rules"])
def test_a_flag_that_only_reads_works_beside_a_live_run_and_cancels_nothing(finished, flag):
    (finished / USED_SLURM).touch()
    (squeue := finished.parent / "squeue").write_text("#!/bin/sh\nexit 1")
    squeue.chmod(0o755)
    path = f"{finished.parent}:{not_activated()['PATH']}"
    (lock := RunLock(finished)).acquire()
    said = run("config.yaml", flag, cwd=finished.parent, PATH=path)
    lock.release()
    assert "evolve" in said


def test_a_flag_that_deletes_does_not_work_beside_a_live_run(finished):
    (lock := RunLock(finished)).acquire()
    line = refusal(finished, "solitongas", "run", "config.yaml", "--delete-all-output")
    lock.release()
    assert "another run is writing" in line


def test_doctor_knows_what_keeps_snakemake_from_starting(tmp_path):
    report = call("solitongas", "doctor", cwd=tmp_path, succeeds=False, SNAKEMAKE_PROFILE="/no/profile")
    assert "/no/profile" in report


NEW_SEED = ["solitongas", "run", "config.yaml", "--config", "seed=2"]


def test_a_launcher_that_starts_separate_worlds(finished):
    launcher = finished.parent / "my launcher"
    launcher.write_text(SEPARATE_WORLDS)
    launcher.chmod(0o755)
    line = refusal(finished, *NEW_SEED, "ranks=2", "launcher=./my launcher")
    assert "my launcher" in line and "MPICH" in line and "separate worlds" in line and "MPI4PY_LIBMPI" in line


@pytest.mark.skipif(not shutil.which("mpirun.openmpi"), reason="needs Debian's Open MPI beside the wheel")
def test_the_wheels_launcher_with_open_mpis_library(finished):
    line = refusal(
        finished, *NEW_SEED, "ranks=2", f"launcher={BIN / 'mpiexec'}", MPI4PY_LIBMPI="libmpi.so.40"
    )
    assert "mpiexec" in line and "Open MPI" in line and "separate worlds" in line


def test_a_library_that_fails_by_itself_is_not_blamed_on_the_launcher(finished):
    line = refusal(finished, *NEW_SEED, MPIR_CVAR_CH4_NETMOD="none")
    assert "fails without any launcher too" in line and "Set the key launcher" not in line


def test_a_launcher_that_does_not_exist(finished):
    assert "'mpiexex' was not found" in refusal(finished, *NEW_SEED, "launcher=mpiexex --verbose")


def test_no_mpi_library(finished):
    assert "pip install mpich" in refusal(finished, *NEW_SEED, MPI4PY_LIBMPI="/no/libmpi.so")


def test_a_launcher_is_never_read_by_a_shell(tmp_path):
    write_config(
        tmp_path / "config.yaml", realisations=8, launcher="mpiexec -genv NOTE '$(touch x); touch y'"
    )
    run("config.yaml", "sample", cwd=tmp_path)
    assert any(tmp_path.glob("results/samples/*/batch_0-8.h5"))
    assert not list(tmp_path.rglob("[xy]"))


def test_the_cluster_test_leaves_someone_elses_slurm_alone():
    script = [CHECKOUT / "tests/cluster/run.sh"]
    result = subprocess.run(
        script, env=not_activated(SLURM_CONF="slurm.conf"), capture_output=True, text=True
    )
    assert result.returncode == 1
    assert "configured here already" in result.stderr
