"""`sg.ensemble`, against plain loops and against the workflow."""

import subprocess
import sys
import traceback
from functools import partial

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from stage_runs import run_to_statistics, small_config

import solitongas as sg
from solitongas import observables
from solitongas.config import Config
from solitongas.observables import functions, moments
from solitongas.sources import placed

SMALL = {"deltas": [1], "s_max": 12, "length": 300, "times": [5, 40], "realisations": 12, "groups": 4}
PLUGIN = """
import numpy as np
import solitongas as sg

X = np.linspace(1, -1, 4) / 3

@sg.observable(axes={"side": ["NA", "1", 'a,"b"'], "bin": X}, keep=True)
def grid(snapshot, *, scale=1.0):
    return 1e7 + scale * np.outer([1, 2, 3], snapshot.magnetisation(30 * X))

@sg.observable(keep=True)
def crossed(snapshot):
    return (snapshot.initial.magnetisation([0]) - snapshot.magnetisation([0]))[0]
"""
KEYS = {"deltas": [8, 1], "s_max": 12, "length": 300, "t_max": 60, "time_points": 6, "trajectory_points": 5}
KEYS |= {"realisations": 23, "batch_size": 9, "groups": 5}


def crossed(snapshot):
    return (snapshot.initial.magnetisation([0]) - snapshot.magnetisation([0]))[0]


def plain_loop(count, times, length=300):
    model = sg.Model(1, 12)
    found = [sg.magnetisation(model, sg.sample(model, length, 1, i), times, [0])[:, 0] for i in range(count)]
    return np.array([row[0] - row for row in found])


def four_moments(values):
    return np.array([values.mean(0), values.var(0, ddof=1), stats.skew(values), stats.kurtosis(values)])


@pytest.mark.parametrize(("offset", "scale"), [(0, 1), (1e7, 1), (0, 1e-14)])
def test_moments_and_their_errors_are_those_of_a_plain_loop(offset, scale, monkeypatch):
    monkeypatch.setattr(functions, "_GATHERED_VALUES", 6)  # two realisations at a time
    (table,) = sg.ensemble(lambda now: offset + scale * crossed(now), **SMALL | {"realisations": 20}).values()
    values = plain_loop(20, [0, 5, 40])[:, 1:]
    left_out = np.array([four_moments(np.delete(values, range(k, k + 5), 0)) for k in range(0, 20, 5)])
    units = np.array([scale, scale**2, 1, 1])[:, None]
    names = ["mean", "variance", "skewness", "kurtosis"]
    found, errors = (np.array([table[name + end][0, 1:] for name in names]) for end in ("", "_error"))
    found[0] -= offset
    np.testing.assert_allclose(found / units, four_moments(values), atol=1e-7)
    np.testing.assert_allclose(errors / units, np.sqrt(3 * left_out.var(axis=0)), atol=1e-7)
    assert table.variance[0, 0] == 0 and np.isnan(table.skewness[0, 0])


@settings(derandomize=True, deadline=None)
@given(st.lists(st.lists(st.sampled_from([np.nan, 0.1, 1.0, -3.0, 7.0]), min_size=1), min_size=1, max_size=4))
def test_pooling_in_any_parts_gives_the_sums_of_the_whole(parts):
    total, whole = np.zeros(5), np.array([value for part in parts for value in part if value == value])
    for part in parts:
        total = moments.pooled(total, moments.central_sums(1e7 + np.array(part)))
    mean = whole.mean() if len(whole) else -1e7
    expected = [len(whole), mean, *(((whole - mean) ** power).sum() for power in (2, 3, 4))]
    np.testing.assert_allclose(total - [0, 1e7, 0, 0, 0], expected, rtol=1e-7, atol=1e-5)


@pytest.mark.parametrize("entries", [1, 160, 1 << 18])
@pytest.mark.parametrize("first_asked", [0, 40])
def test_the_initial_snapshot_leaves_the_present_one_alone(monkeypatch, entries, first_asked):
    monkeypatch.setattr(placed, "SERIES_ENTRIES", entries)

    @sg.observable(keep=True)
    def both(now):
        if now.time < first_asked:
            return np.nan, np.nan
        return crossed(now), abs(now.positions - now.initial.positions - now.displacements).max()

    values = (
        sg.ensemble(both, **SMALL | {"boundary": "open", "region": "all"})
        .values["both"]
        .sel(delta=1, time=40)
    )
    model = sg.Model(1, 12)
    rows = [sg.magnetisation(model, sg.sample(model, 300, 1, i), [0, 40], [0], "open") for i in range(12)]
    np.testing.assert_allclose(values, [[(row[0] - row[1])[0], 0] for row in rows], atol=1e-10)


def test_the_initial_snapshot_is_not_made_unless_it_is_used():
    seen = []
    sg.ensemble(lambda now: seen.append(now.realisation) or 0, **SMALL)
    assert seen and not any("at_start" in vars(each) for each in seen)


@pytest.fixture(scope="module")
def workflow(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ensemble")
    (folder / "mine.py").write_text(PLUGIN)
    keys = KEYS | {"plugins": [str(folder / "mine.py")], "scale": 2}
    return keys, sg.load(run_to_statistics(small_config(folder / "run", **keys)).root)


@pytest.mark.parametrize("name", [*observables.table_axes(Config()), "grid", "crossed"])
def test_each_table_alone_is_that_of_the_workflow(workflow, name):
    keys, results = workflow
    data = sg.ensemble(name, **keys)
    assert list(data) == [name]
    # The files hold ten digits, labels included.
    for variable in [*results.estimates[name].variables]:
        ours, theirs = data[name][variable], results.estimates[name][variable]
        assert ours.dims == theirs.dims
        if theirs.dtype.kind in "fi":
            np.testing.assert_allclose(ours.values.astype(float), theirs, rtol=1e-9, atol=1e-300)
    assert set(data[name].variables) == set(results.estimates[name].variables)


def test_axes_label_the_table_and_the_kept_values_exactly(workflow):
    keys, results = workflow
    table, values = results.estimates["grid"], results.values["grid"]
    assert list(results.values) == ["crossed", "grid"] and results.parameters["scale"] == 2
    assert values.dims == ("delta", "realisation", "time", "side", "bin")
    for labelled in (table, values):
        assert labelled.side.values.tolist() == ["NA", "1", 'a,"b"']
        assert labelled.bin.values.tolist() == (np.linspace(1, -1, 4) / 3).tolist()
    xr.testing.assert_allclose(table.variance, values.var("realisation", ddof=1), rtol=1e-7)
    xr.testing.assert_equal(sg.ensemble("grid", **keys).values["grid"], values)
    with pytest.raises(KeyError, match="keep=True"):
        results.values["species"]


@pytest.mark.slow
def test_moments_and_values_do_not_depend_on_the_ranks(workflow, tmp_path):
    keys, results = workflow
    spread = run_to_statistics(small_config(tmp_path / "run", **keys), ranks=2).root
    for name in ("tables/grid.csv", "aggregates/delta1.h5"):
        assert (spread / name).read_bytes() == (results.output / name).read_bytes()


def test_lambdas_closures_classes_and_a_state_of_ones_own():
    class Count(sg.Observable):
        table_axes = {"count": ("time",)}  # noqa: RUF012

        def __init__(self, setup, *, size=1):
            super().__init__(setup)
            self.size = size

        def declare(self):
            return [sg.axis("one", [5], ""), sg.Dataset("found", ("realisation", "time", "one"), "i8", "")]

        def observe(self, now):
            self.rows["found"][now.row, now.time_index] = (now.species == self.size).sum()

        def tables(self, aggregate):
            return {"count": {"time": self.setup.times, "most": aggregate.reader.read("found").max((0, 2))}}

    def power(now, *, order):
        return now.positions[0] ** order

    data = sg.ensemble(
        *(lambda now, *, factor=k: factor * now.time for k in (2, 2)),
        {"square": partial(power, order=2), "cube": partial(power, order=3)},
        Count,
        initial_state=lambda model, length, random, *, size=1: sg.State([size], [1], [3], length),
        size=2,
        **SMALL,
    )
    assert list(data) == ["<lambda>", "<lambda>_2", "square", "cube", "count"]
    assert [data[name]["mean"][0, 2] for name in list(data)[:4]] == [80, 80, 13**2, 13**3]
    assert data["count"].most.min() == 1 and data.values["found"].shape == (1, 12, 3, 1)


def test_an_exception_keeps_its_type_and_its_traceback():
    def fragile(now):
        return 1 / int(now.time < 40)

    with pytest.raises(ZeroDivisionError) as caught:
        sg.ensemble(fragile, **SMALL)
    assert traceback.extract_tb(caught.tb)[-1].name == "fragile"
    assert "t = 40 of realisation 0" in caught.value.__notes__[0]


@pytest.mark.parametrize(
    ("wanted", "keys", "words"),
    [
        ([crossed], {"lenght": 5}, "unknown key 'lenght': did you mean length"),
        ([crossed], {"seed": -1}, "sg.ensemble: seed must be at least 0"),
        ([crossed], {"initial_state": "other"}, "initial_state must be one of"),
        ([], {}, "needs something to measure"),
        (["profile"], {}, "no table 'profile', only .*spin_transfer"),
        ([3], {}, "got 3"),
        ([{"spin_transfer": crossed}, "spin_transfer"], {}, "spin_transfer is taken"),
        ([lambda now: None], {}, "returned None"),
    ],
)
def test_refusals(wanted, keys, words):
    with pytest.raises(sg.InputError, match=words):
        sg.ensemble(*wanted, **SMALL | keys)


def test_it_needs_no_file_snakemake_or_mpi_and_shows_long_work(tmp_path):
    script = f"""
import sys, time, solitongas as sg, solitongas.launch.progress as progress
progress._SECONDS_BETWEEN_LINES = 1
sg.ensemble("spin_transfer", **{SMALL})
print("long", file=sys.stderr)
sg.ensemble(lambda snapshot: time.sleep(0.07) or 1, **{SMALL})
print(*sorted({{"snakemake", "mpi4py", "h5py", "matplotlib"}} & set(sys.modules)))
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert (done.stdout, list(tmp_path.iterdir())) == ("\n", [])
    assert " left" in done.stderr.partition("long")[2]
