import pytest
from launch.runs import CHECKOUT, call, run

from solitongas import __version__
from solitongas.config import Config
from solitongas.config.loading import load


def test_version(tmp_path):
    assert call("solitongas", "--version", cwd=tmp_path) == f"solitongas {__version__}\n"


def test_init_writes_the_defaults_and_overwrites_nothing(tmp_path):
    call("solitongas", "init", cwd=tmp_path)
    config = tmp_path / "config.yaml"
    assert load([config]) == Config()
    config.write_text("seed: 5\n")
    assert "exists already" in call("solitongas", "init", cwd=tmp_path, succeeds=False)
    assert config.read_text() == "seed: 5\n"


def test_a_copied_profile_takes_the_place_of_the_packages(tmp_path):
    call("solitongas", "init", "--slurm", cwd=tmp_path)
    profile = tmp_path / "slurm/config.yaml"
    assert profile.read_text() == (CHECKOUT / "slurm/config.yaml").read_text()
    profile.write_text(profile.read_text().replace("mpi_ranks: 2 ", "mpi_ranks: 12"))
    assert "tasks=12" in run("config.yaml", "--profile", "slurm", "-n", cwd=tmp_path)


def test_without_a_config_the_run_is_that_of_the_checkout(tmp_path):
    def files(dry_run):
        return sorted(line for line in dry_run.splitlines() if line.startswith("    output: "))

    in_checkout = call("snakemake", "-n", "--config", f"output={tmp_path / 'a'}", cwd=CHECKOUT)
    assert files(run("-n", cwd=tmp_path)) == files(in_checkout) != []


def test_doctor_on_a_sound_installation(tmp_path):
    library, launcher, world, hdf5, slurm = call("solitongas", "doctor", cwd=tmp_path).splitlines()
    assert library.startswith("ok") and "MPICH" in library
    assert launcher.startswith("ok") and launcher.endswith("mpiexec")
    assert world.startswith("ok") and "one world" in world
    assert "serial" in hdf5 and "build-parallel.sh" in hdf5
    assert "Slurm" in slurm


@pytest.mark.slow
def test_doctor_says_how_to_get_an_mpi(tmp_path):
    report = call("solitongas", "doctor", cwd=tmp_path, succeeds=False, MPI4PY_LIBMPI="/no/libmpi.so")
    assert report.startswith("problem") and "pip install mpich" in report and "h5py" in report


@pytest.mark.slow
def test_doctor_tries_the_launcher_of_a_config(tmp_path):
    """And names what else would stop a run."""
    keys = "launcher: mpiexec --no-such-option\nranks: 2\nlength: 5e9\n"
    (tmp_path / "config.yaml").write_text(keys)
    report = call("solitongas", "doctor", "config.yaml", cwd=tmp_path, succeeds=False)
    assert "did not start 2 ranks" in report and "no-such-option" in report
    assert "of memory" in report


@pytest.mark.parametrize("library", ["numba", "matplotlib", "jinja2"])
def test_doctor_names_a_library_that_does_not_load(tmp_path, library):
    (tmp_path / f"{library}.py").write_text("raise ImportError('it needs another numpy')")
    report = call("solitongas", "doctor", cwd=tmp_path, succeeds=False, PYTHONPATH=str(tmp_path))
    assert "it needs another numpy" in report and "Traceback" not in report
