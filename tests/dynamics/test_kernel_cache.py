"""Kernels in fresh processes. A file stands where a folder should be read-only, which stops root too."""

import json
import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

import solitongas

ENGINE = """
import hashlib, json, sys
import solitongas as sg
from solitongas.dynamics.level_merge import solve

def report():
    model, digest = sg.Model(s_max=30), hashlib.sha256()
    state = sg.sample(model, 600, seed=1)
    for boundary in ("walls", "open"):
        run = sg.evolve(model, state, [0, 7.5, -300, 5000], boundary)
        digest.update(run.positions.tobytes() + run.displacements.tobytes())
    pair = sg.to_interacting([0, 3], [1, 2], solver="lbfgs" if "lbfgs" in sys.argv else "merge")
    compiled = len(solve.stats.cache_misses) if hasattr(solve, "stats") else None
    return {"digest": digest.hexdigest(), "pair": pair.round(2).tolist(), "compiled": compiled}
"""
ALONE = ENGINE + "print(json.dumps(report()))"
TOGETHER = (
    ENGINE
    + """
from mpi4py.MPI import COMM_WORLD as world
world.barrier()
reports = world.gather(report())
if world.rank == 0:
    print(json.dumps(reports))
"""
)
CALLEE = """
from solitongas.dynamics.jit import kernel
@kernel
def scale(x):
    return 2 * x
"""
CALLER = """
import callee, numpy
from constants import OFFSET
from solitongas.dynamics.jit import kernel
@kernel
def answer(x):
    return numpy.full(1, callee.scale(x) + OFFSET)
"""
ASK = "from caller import answer; print([*answer(10).tolist(), len(answer.stats.cache_misses)])"


@pytest.fixture
def run(tmp_path):
    """Runs Python in a folder with three small modules, and a home and a temporary folder of its own."""
    for name, text in [("callee", CALLEE), ("caller", CALLER), ("constants", "OFFSET = 1")]:
        (tmp_path / f"{name}.py").write_text(text)
    (tmp_path / "tmp").mkdir()
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(("NUMBA_", "XDG_"))}
    own = {"HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path / "tmp"), "PYTHONDONTWRITEBYTECODE": "1"}

    def run_python(code, *arguments, launcher=(), **variables):
        command = [*launcher, sys.executable, "-W", "error::RuntimeWarning", "-c", code, *arguments]
        done = subprocess.run(
            command,
            cwd=tmp_path,
            env=inherited | own | variables,
            capture_output=True,
            text=True,
            timeout=300,
        )
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    return run_python


def test_plain_python_gives_the_same_bits(run):
    plain, compiled = run(ALONE, "lbfgs", NUMBA_DISABLE_JIT="1"), run(ALONE)
    assert plain["compiled"] is None
    assert plain["digest"] == compiled["digest"]
    assert plain["pair"] == [-1, 4]


def test_ranks_that_start_at_once_on_a_read_only_package_fill_one_sound_cache(run, tmp_path):
    mpiexec = shutil.which(
        "mpiexec", path=os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()])
    )
    if mpiexec is None:
        pytest.skip("no MPI launcher")
    package = tmp_path / "solitongas"
    shutil.copytree(Path(solitongas.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "dynamics" / "__pycache__").touch()
    loopback = next(name for _, name in socket.if_nameindex() if name.startswith("lo"))
    reports = run(TOGETHER, launcher=[mpiexec, "-n", "3"], HYDRA_IFACE=loopback)
    later = run(ALONE)
    assert [report["digest"] for report in reports] == 3 * [later["digest"]]
    assert any(report["compiled"] for report in reports)
    assert later["compiled"] == 0
    assert {path.suffix for path in (tmp_path / "home/.cache/solitongas").iterdir()} == {".kernel"}


def test_a_change_in_another_file_is_not_hidden_by_the_cache(run, tmp_path):
    assert run(ASK) == [21, 1]
    (tmp_path / "callee.py").write_text(CALLEE.replace("2 *", "3 *"))
    assert run(ASK) == [31, 1]
    (tmp_path / "constants.py").write_text("OFFSET = 2")
    assert run(ASK) == [32, 1]


def test_a_damaged_cache_is_mended(run, tmp_path):
    run(ASK)
    for path in tmp_path.glob("__pycache__/*.kernel"):
        path.write_bytes(path.read_bytes()[:-100])
    assert [run(ASK), run(ASK)] == [[21, 1], [21, 0]]


def test_without_a_writable_home_the_cache_is_a_private_temporary_folder(run, tmp_path):
    (tmp_path / "__pycache__").touch()
    (tmp_path / "home").touch()
    assert [run(ASK), run(ASK)] == [[21, 1], [21, 0]]
    (folder,) = (tmp_path / "tmp").iterdir()
    folder.chmod(0o777)
    assert run(ASK) == [21, 1]


def test_kernels_run_when_nothing_is_writable(run, tmp_path):
    assert run(ASK, NUMBA_CACHE_DIR=str(tmp_path / "caller.py" / "cache")) == [21, 1]
