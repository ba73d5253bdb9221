"""An observable that depends on what lies outside the bulk is refused, and one that keeps to it never is."""

from functools import partial

import numpy as np
import pytest
import stage_runs

import solitongas as sg

KEYS = {"deltas": 1, "s_max": 50, "length": 4000, "times": [10, 1000], "realisations": 4}
BOTH = pytest.mark.parametrize("boundary", ["walls", "open"])


def crossed(now, x=0):
    return (now.initial.magnetisation([x]) - now.magnetisation([x]))[0]


def squares(now, chosen):
    return (now.displacements[chosen & (now.species == 1)] ** 2).mean()


def cloud(now):
    """The spins beside each particle of the bulk, which between walls may be far from the centre."""
    peaks = now.positions[now.in_bulk]
    return (now.magnetisation(peaks) - now.spins.magnetisation(peaks - 12)).mean()


def gaps(now):
    x = np.sort(now.positions)
    return np.diff(x)[abs(x[1:]) < 100].var()


class Spread(sg.Observable):
    def declare(self):
        return [sg.Dataset("spread", ("group", "time"), "f8", "Of all displacements.")]

    def measure(self, time_index, positions, displacements):
        self.rows["spread"][0, time_index] += displacements.var()


OUTSIDE = {
    "spin": lambda now: crossed(now, 1900),
    "spin, with all read": lambda now: 0 * now.positions[now.in_bulk].sum() + crossed(now, -1500),
    "spin of the field": lambda now: now.spins.magnetisation([1500])[0],
    "across both ends": lambda now: np.diff(now.magnetisation([-1900, 1900])),
    "peaks": lambda now: now.spins.peaks[-1],
    "heights": lambda now: now.spins.heights.var(),
    "by start": lambda now: squares(now, abs(now.initial.positions) < 1500),
    "mean": lambda now: now.displacements.mean(),
    "by difference": lambda now: (now.positions - now.initial.positions).var(),
    "count": lambda now: (now.positions < 1500).sum(),
    "front": lambda now: now.positions.max(),
    "late only": lambda now: now.displacements.var() if now.time > 100 else np.nan,
    "at random": lambda now: now.random.choice(now.displacements, 50).var(),
    "with numpy's numbers": lambda now: np.random.choice(now.displacements, 50).var(),  # noqa: NPY002
    "class": Spread,
}
INSIDE = {
    "crossed": crossed,
    "bulk": lambda now: squares(now, now.in_bulk),
    "by position": lambda now: squares(now, abs(now.positions) < 200),
    "slow by start": lambda now: now.displacements[
        (abs(now.initial.positions) < 50) & (now.species > 6)
    ].sum(),
    "masked": lambda now: (now.displacements * now.in_bulk).sum(),
    "count": lambda now: (now.positions < 0).sum() - (now.initial.positions < 0).sum(),
    "unfolded": lambda now: np.histogram(now.initial.positions + now.displacements, 8, (-200, 200))[0],
    "weighted": lambda now: np.exp(-np.minimum((now.positions / 40) ** 2, 99)).sum(),
    "shrinking": lambda now: now.magnetisation([1800 - 1.6 * now.time])[0],
    "unused": lambda now: now.magnetisation([-1990, 0, 1990])[1],
    "start": lambda now: now.initial.positions.var() + now.initial.magnetisation([1990])[0],
    "cloud": cloud,
    "gaps": gaps,
    "unrepeatable": lambda now: now.displacements[now.in_bulk].sum() + np.random.default_rng().random(),
}


@BOTH
@pytest.mark.parametrize("name", OUTSIDE)
def test_what_depends_on_the_ends_is_refused_unless_the_sample_itself_is_asked_for(boundary, name):
    with pytest.raises(
        sg.InputError, match=r"in far: .*ends of the sample.* ends at \|x\| = \d+.*region: all"
    ):
        sg.ensemble({"near": crossed, "far": OUTSIDE[name]}, **KEYS, boundary=boundary)
    assert "near" in sg.ensemble(
        {"near": crossed, "far": OUTSIDE[name]}, **KEYS, boundary=boundary, region="all"
    )


@BOTH
@pytest.mark.filterwarnings("error")
def test_what_keeps_to_the_bulk_by_any_means_is_measured(boundary):
    data = sg.ensemble(INSIDE, **KEYS, boundary=boundary)
    assert list(data) == list(INSIDE) and all(table["mean"].notnull().all() for table in data.values())


def test_the_bulk_of_an_open_sample_moves_as_the_infinite_gas():
    """Over all particles, ⟨δx²⟩ is 1.88e6."""
    data = sg.ensemble({"x": INSIDE["bulk"]}, **KEYS | {"realisations": 60}, boundary="open")
    found = data["x"].isel(delta=0, time=-1)
    assert abs(found["mean"] - 2.252e6) < 3 * found.mean_error < 3e4


def test_a_function_that_collects_or_prints_gets_no_altered_values(capfd):
    seen = []

    def collect(now):
        seen.append((now.realisation.index, now.time, now.positions))
        print(now.time)
        return 0

    sg.ensemble(collect, **KEYS)
    gas = sg.Model(1, 50)
    assert len(capfd.readouterr().out.split()) == len(seen) >= 12
    for index, time, positions in seen:
        assert np.array_equal(positions, sg.evolve(gas, sg.sample(gas, 4000, 1, index), [time]).positions[0])


def test_an_error_of_the_function_itself_is_raised_as_it_is():
    with pytest.raises(ZeroDivisionError):
        sg.ensemble(lambda now: 1 / int(now.time - 10), **KEYS)


@pytest.mark.parametrize("table", ["profile", "spin_profile", "spin_picture"])
def test_a_table_is_empty_outside_the_bulk(table):
    wall = {
        "initial_state": "domain_wall",
        "filling": 0.4,
        "filling_right": 0.1,
        "length": 2400,
        "times": [1000],
    }
    bulk, whole = (sg.ensemble(table, **KEYS | wall, region=region)[table] for region in ("bulk", "all"))
    column = "charge" if table == "profile" else "magnetisation"
    found, x = bulk[column].isel(delta=0, time=-1), 1000 * bulk.ray if table == "profile" else bulk.x
    # Signals have gone 1450 and more, which leaves at most 950 of the box.
    assert found.where(abs(x) > 475).isnull().all() and found.where(abs(x) < 200, 0).notnull().all()
    assert whole[column].notnull().all() and found.equals(whole[column][0, -1].where(found.notnull()))


@pytest.mark.slow
def test_a_run_refuses_it_before_any_job(tmp_path):
    plugin = (
        "import solitongas as sg\n@sg.observable\ndef far(now, *, x=1900):\n    return now.magnetisation([x])"
    )
    (tmp_path / "mine.py").write_text(plugin)
    keys = KEYS | {"plugins": [tmp_path / "mine.py"], "output": tmp_path / "out", "ranks": 1}
    with pytest.raises(sg.InputError, match="in far: its value depends on what the ends"):
        sg.run(**keys, flags=["statistics"])
    assert not list(tmp_path.rglob("*.h5"))
    assert "far" in sg.run(**keys, x=0, flags=["statistics"]).estimates


@pytest.mark.slow
def test_the_first_job_refuses_it_where_the_plan_could_not_try_it(tmp_path, monkeypatch):
    plugin = "import solitongas as sg\n@sg.observable\ndef far(now):\n    return now.positions.max()"
    (tmp_path / "mine.py").write_text(plugin)
    config = stage_runs.small_config(tmp_path / "run", plugins=[str(tmp_path / "mine.py")])
    monkeypatch.setattr(stage_runs, "make_plan", partial(stage_runs.make_plan, fits=lambda config: False))
    stage_runs.run_stage(config, "sample")
    failed = stage_runs.attempt(stage_runs.command(config, "evolve"))
    assert failed.returncode and "in far: its value depends on what the ends" in failed.stderr
