"""Kernels in fresh processes. A file stands where a folder should be read-only, which stops root too."""

import importlib
import json
import os
import pkgutil
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

import solitongas
from solitongas.dynamics.compiling.ingredients import describe_function
from solitongas.dynamics.compiling.kernel_cache import KernelCache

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
CALLEE = """
from solitongas.dynamics.compiling.jit import kernel
@kernel
def scale(x):
    return 2 * x
"""
CALLER = """
import callee, numpy
from constants import OFFSET
from solitongas.dynamics.compiling.jit import kernel
@kernel
def answer(x):
    return numpy.full(1, callee.scale(x) + OFFSET)
"""
ASK = "from caller import answer; print([*answer(10).tolist(), len(answer.stats.cache_misses)])"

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
# Every way in which a kernel can take a value from another file.
SETTINGS = """
import collections, enum, math, numba, numpy
N = {n}
NESTED = DEFAULT = CLOSED = DEEP = N
SCALAR, TYPE = numpy.int32(N), (numpy.int8, numpy.int16)[N - 1]
TABLES = (numpy.r_[numpy.zeros(600), N, numpy.zeros(600)],)
GRID = numpy.zeros(2).reshape(N, -1)
ROUND = (math.floor, math.ceil)[N - 1]
Choice = enum.IntEnum("Choice", dict(BEST=N))
Pair = collections.namedtuple("Pair", ["a b", "b a"][N - 1])
foreign = numba.njit(lambda: N)
"""
USES = """
import package.settings
from package.settings import *
from solitongas.dynamics.compiling.jit import kernel

@kernel
def nested():
    def inner():
        return NESTED
    return inner()

@kernel
def with_default(value=DEFAULT):
    return value

def make(value):
    return kernel(lambda: value)

closure = make(CLOSED)
field = kernel(lambda pair: pair.a)
kernels = [
    nested,
    kernel(lambda: with_default()),
    kernel(lambda: closure()),
    kernel(lambda: package.settings.DEEP),
    kernel(lambda: SCALAR),
    kernel(lambda: 1 + (TYPE(200) > 0)),
    kernel(lambda: TABLES[0][600]),
    kernel(lambda: len(GRID)),
    kernel(lambda: ROUND(1.5)),
    kernel(lambda: Choice.BEST.value),
    kernel(lambda: foreign()),
]
values = [int(each()) for each in kernels] + [field(Pair(1, 2))]
compiled = [len(each.stats.cache_misses) for each in [*kernels, field]]
"""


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
    plain, compiled = run(ALONE, "lbfgs", "spins", NUMBA_DISABLE_JIT="1"), run(ALONE, "spins")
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
    for folder in (package / "dynamics").rglob("__init__.py"):
        folder.with_name("__pycache__").touch()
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


def test_no_way_of_using_a_constant_hides_its_change(run, tmp_path):
    (tmp_path / "uses.py").write_text(USES)
    (tmp_path / "package").mkdir()

    def values_and_compilations(n):
        (tmp_path / "package/settings.py").write_text(SETTINGS.format(n=n))
        return run("import uses; print([uses.values, uses.compiled])")

    assert values_and_compilations(1)[0] == [1] * 12
    assert values_and_compilations(2)[0] == [2] * 12
    # Only the caller of a function that numba compiled on its own is never stored.
    assert values_and_compilations(1) == [[1] * 12, [0] * 10 + [1, 0]]


def test_a_kernel_that_ran_before_its_constant_changed_is_not_stored_with_the_new_one(run, tmp_path):
    (tmp_path / "callee.py").write_text(CALLEE.replace("2 *", "FACTOR *") + "FACTOR = 2")
    change = "import callee; callee.FACTOR = 3; "
    assert run("import callee; callee.scale(1); " + change + ASK) == [21, 1]
    assert run(change + ASK) == [31, 1]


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
def test_kernels_run_when_numba_renames_its_private_names(run, tmp_path, names):
    (tmp_path / "bare.py").write_text(CALLEE.replace("kernel", "bare_kernel"))
    ask = "from bare import scale; print([scale(10), len(scale.stats.cache_misses)])"
    if "_rebuild" in names:  # only reached if a kernel is stored
        run(ask)
    assert run(RENAME + ask, names) == [20, 1]


def test_the_cache_tells_processors_apart(run):
    assert run(ASK) == [21, 1]
    assert [run(ASK, NUMBA_CPU_NAME="generic"), run(ASK)] == [[21, 1], [21, 0]]


@pytest.mark.parametrize("package", ["solitongas.dynamics", "solitongas.observables"])
def test_every_kernel_that_ships_can_be_stored(package):
    found = pkgutil.walk_packages(importlib.import_module(package).__path__, f"{package}.")
    values = [value for module in found for value in vars(importlib.import_module(module.name)).values()]
    caches = {value._cache for value in values if isinstance(getattr(value, "_cache", None), KernelCache)}
    assert len({cache._fingerprint({}) for cache in caches}) == len(caches) > 1


def test_every_kind_of_constant_in_compiled_python_is_described():
    """Python 3.14 stores `[:]` as a constant, which earlier versions can hold as a default value."""

    def with_constant(constant):
        return describe_function(lambda x=constant: x, lambda value: pytest.fail(f"{value!r} is not known"))

    constants = [slice(None), slice(1, None), slice(None, 1), (slice(None), 0), ..., frozenset({1, 9})]
    assert len({with_constant(each) for each in [*constants, frozenset({1})]}) == 7
    assert with_constant(frozenset([1, 9])) == with_constant(frozenset([9, 1]))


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
