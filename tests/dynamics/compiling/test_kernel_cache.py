"""Kernels in fresh processes. A file stands where a folder should be read-only, which stops root too."""

import json
import os
import re
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

import solitongas
from solitongas.dynamics.compiling.kernel_cache import LAYERS

pytestmark = pytest.mark.slow

ENGINE = """
import hashlib, json, sys
import solitongas as sg
from solitongas.dynamics.solver.level_merge import solve

def report():
    model, digest = sg.Model(s_max=30), hashlib.sha256()
    state = sg.sample(model, 600, seed=1)
    for boundary in ("walls", "open"):
        run = sg.evolve(model, state, [0, 7.5, -300, 5000], boundary)
        digest.update(run.positions.tobytes() + run.displacements.tobytes())
    if "spins" in sys.argv:
        row = sg.State.from_spins([1, 1, 0, 1, 1, 1, 0, 0, 1])
        for each in (state, row):
            digest.update(sg.magnetisation(model, each, [0, 7.5], range(-400, 400, 7)).tobytes())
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
# Three small modules, which join a copy of the package.
CONSTANTS, CALLEE, CALLER = "theory/constants.py", "dynamics/callee.py", "observables/caller.py"
MODULES = {
    CONSTANTS: "OFFSET = 1",
    CALLEE: """
from solitongas.dynamics.compiling.jit import bare_kernel
@bare_kernel
def scale(x):
    return 2 * x
""",
    CALLER: """
import numpy
from solitongas.dynamics import callee
from solitongas.dynamics.compiling.jit import kernel
from solitongas.theory.constants import OFFSET
@kernel
def answer(x):
    return numpy.full(1, callee.scale(x) + OFFSET)
""",
}
IMPORT = "from solitongas.observables.caller import answer; "
ASK = IMPORT + "print([*answer(10).tolist(), len(answer.stats.cache_misses)])"
ASK_CALLEE = "from solitongas.dynamics.callee import scale; print([scale(10), len(scale.stats.cache_misses)])"

# A numba of the future: the names in the first argument are renamed throughout its source as it is imported.
RENAME = r"""
import re, sys
from importlib.machinery import SourceFileLoader

names, renamed, get_code = sys.argv[1].split(), set(), SourceFileLoader.get_code
pattern = re.compile(r"(?<!pickle[.])(?<!marshal[.])(?<!json[.])\b(" + "|".join(names) + r")\b")

def get_renamed_code(loader, module):
    if module.startswith("numba.") and not module.startswith("numba.cloudpickle"):
        source = loader.get_data(loader.path).decode()
        if any(name in source for name in names):
            renamed.update(pattern.findall(source))
            return compile(pattern.sub(r"\1_2", source), loader.path, "exec")
    return get_code(loader, module)

SourceFileLoader.get_code = get_renamed_code
import numba
assert renamed == set(names)
"""


@pytest.fixture
def package(tmp_path):
    copy = tmp_path / "solitongas"
    shutil.copytree(Path(solitongas.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    (copy / "observables/__init__.py").write_text("")  # which would take longer to import than all else
    for name, text in MODULES.items():
        (copy / name).write_text(text)
    return copy


@pytest.fixture
def run(tmp_path, package):
    """Runs Python on the copy of the package, with a home and a temporary folder of its own."""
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


def test_plain_python_gives_the_same_bits(run, package):
    shutil.rmtree(package)  # The installed one has its kernels already.
    plain, compiled = run(ALONE, "lbfgs", "spins", NUMBA_DISABLE_JIT="1"), run(ALONE, "spins")
    assert plain["compiled"] is None
    assert plain["digest"] == compiled["digest"]
    assert plain["pair"] == [-1, 4]


def test_ranks_that_start_at_once_on_a_read_only_package_fill_one_sound_cache(run, package, tmp_path):
    mpiexec = shutil.which(
        "mpiexec", path=os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()])
    )
    if mpiexec is None:
        pytest.skip("no MPI launcher")
    for folder in (package / "dynamics").rglob("__init__.py"):
        folder.with_name("__pycache__").touch()
    loopback = next(name for _, name in socket.if_nameindex() if name.startswith("lo"))
    reports = run(TOGETHER, launcher=[mpiexec, "-n", "3"], HYDRA_IFACE=loopback)
    later = run(ALONE)
    assert [report["digest"] for report in reports] == 3 * [later["digest"]]
    assert any(report["compiled"] for report in reports)
    assert later["compiled"] == 0
    assert {path.suffix for path in (tmp_path / "home/.cache/solitongas").iterdir()} == {".kernel"}


def test_a_change_in_another_folder_is_not_hidden_by_the_cache(run, package):
    assert run(ASK) == [21, 1]
    (package / CALLEE).write_text(MODULES[CALLEE].replace("2 *", "3 *"))
    assert run(ASK) == [31, 1]
    (package / CONSTANTS).write_text("OFFSET = 2")
    assert run(ASK) == [32, 1]
    assert len(list(package.rglob("caller.*.kernel"))) == 1


def test_a_change_in_what_a_kernel_cannot_import_compiles_nothing(run, package):
    assert run(ASK) == [21, 1]
    for folder in ("figures", "launch"):
        (package / folder / "__init__.py").write_text("")
    assert run(ASK) == [21, 0]
    (package / CALLER).write_text("")
    assert run(ASK_CALLEE) == [20, 0]


def test_a_process_whose_source_is_edited_stores_no_stale_kernel(run, package):
    edit = f"import pathlib; pathlib.Path('solitongas/{CONSTANTS}').write_text('OFFSET = 2'); "
    assert run(IMPORT + edit + ASK) == [21, 1]
    assert run(ASK) == [22, 1]


@pytest.mark.parametrize("layer", ["dynamics", "sources", "observables"])
def test_the_key_covers_all_that_kernels_import(run, package, layer):
    shutil.copy(Path(solitongas.__file__).parent / "observables/__init__.py", package / "observables")
    with_kernels = [
        path for path in package.rglob("*.py") if re.search(r"(?m)^@\w*kernel$", path.read_text())
    ]
    names = [path.relative_to(package).with_suffix("").parts for path in with_kernels]
    assert {name[0] for name in names} == {"dynamics", "sources", "observables"}
    imports = "".join(f"import solitongas.{'.'.join(name)}; " for name in names if name[0] == layer)
    loaded = run(imports + "import json, sys; print(json.dumps([*sys.modules]))")
    reached = {name.split(".")[1] for name in loaded if name.startswith("solitongas.")}
    assert layer in reached
    assert reached <= {*LAYERS[: LAYERS.index(layer) + 1], "arrays", "errors", "model", "version"}


@pytest.mark.parametrize(
    "names",
    [
        "_cache _nrt no_cfunc_wrapper DISABLE_JIT",
        "load_overload save_overload CPUTargetOptions",
        "NullCache CompileResult rtsys dumps",
        "_rebuild _reduce create_struct_proxy",
        "magic_tuple has_dynamic_globals BOUNDSCHECK CACHE_DIR",
    ],
)
def test_kernels_run_when_numba_renames_its_private_names(run, names):
    if "_rebuild" in names:  # only reached if a kernel is stored
        run(ASK_CALLEE)
    assert run(RENAME + ASK_CALLEE, names) == [20, 1]


def test_the_cache_tells_processors_apart(run):
    assert run(ASK) == [21, 1]
    assert [run(ASK, NUMBA_CPU_NAME="generic"), run(ASK)] == [[21, 1], [21, 0]]


def test_a_damaged_cache_is_mended(run, package):
    run(ASK)
    for path in package.rglob("*.kernel"):
        path.write_bytes(path.read_bytes()[:-100])
    assert [run(ASK), run(ASK)] == [[21, 1], [21, 0]]


def test_without_a_writable_home_the_cache_is_a_private_temporary_folder(run, package, tmp_path):
    (package / "observables/__pycache__").touch()
    (tmp_path / "home").touch()
    assert [run(ASK), run(ASK)] == [[21, 1], [21, 0]]
    (folder,) = (tmp_path / "tmp").iterdir()
    folder.chmod(0o777)
    assert run(ASK) == [21, 1]


def test_kernels_run_when_nothing_is_writable(run, package):
    assert run(ASK, NUMBA_CACHE_DIR=str(package / CALLER / "cache")) == [21, 1]
