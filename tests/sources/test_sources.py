"""A new kind of gas is one class, and what is measured follows from what a source offers."""

import re
from pathlib import Path

import numpy as np
import pytest

import solitongas as sg
from solitongas import claims, observables
from solitongas.config import Config
from solitongas.config.loading import load
from solitongas.dynamics.sampling import random_stream
from solitongas.launch.cost.estimate import estimate
from solitongas.observables.base import SeriesObservable
from solitongas.sources import SOURCES, Offer, Source
from solitongas.sources.base import Cost
from solitongas.sources.realisation import FieldRealisation
from solitongas.stages import provenance


class Sliding(Source):
    """Spins that are all up, and move as one at a Gaussian velocity v. So δM = −vt/2 everywhere."""

    name, description = "sliding", "a rigid magnet"
    own_offers = Offer.MAGNETISATION

    def realisation(self, setup, index, load_state):
        velocity = random_stream(self.seed, index).normal()
        return FieldRealisation(setup, index, lambda times, x: (x - velocity * times[:, None]) / 2)

    def cuts(self, count, time):
        return np.arange(count, dtype=float)

    def cost(self, times):
        return Cost(evolving=10.0, memory=0, memory_key="cuts")


KEYS = {"boundary": "sliding", "deltas": 1, "s_max": 3, "times": [2, 10], "realisations": 50, "seed": 4}


@pytest.fixture
def sliding(monkeypatch):
    monkeypatch.setitem(SOURCES, Sliding.name, Sliding)


def crossed(snapshot):
    return (snapshot.initial.magnetisation([0]) - snapshot.magnetisation([0]))[0]


def test_a_toy_source_is_measured_by_a_function_and_by_a_built_in_observable(sliding):
    data = sg.ensemble(crossed, "spin_transfer", **KEYS)
    crossings = np.outer([random_stream(4, index).normal() for index in range(50)], [2, 10]) / 2
    np.testing.assert_allclose(data["crossed"]["mean"][0, 1:], crossings.mean(axis=0))
    np.testing.assert_allclose(data["spin_transfer"].variance[0], (crossings**2).mean(axis=0))


@pytest.mark.parametrize(
    ("wanted", "keys", "words"),
    [
        ("species", {}, "no table 'species', only reference_curves, spin_distributions, spin_transfer"),
        (lambda snapshot: snapshot.positions, {}, "boundary sliding places no particles.*`positions`"),
        (crossed, {"length": 50}, "length has no effect with boundary sliding"),
    ],
)
def test_what_a_toy_source_lacks_is_refused_by_name(sliding, wanted, keys, words):
    with pytest.raises(sg.InputError, match=words):
        sg.ensemble(wanted, **KEYS, **keys)


def test_a_toy_source_gives_its_cost_and_its_version(sliding, monkeypatch):
    config = load((), KEYS)
    assert estimate(config, 1).seconds == pytest.approx(50 * 10.0, rel=0.1)
    first = provenance.of_evolution(config, 1)
    monkeypatch.setattr(Sliding, "version", 2)
    assert provenance.of_evolution(config, 1) == first | {"source_version": 2}


SPINS = {"Counts", "ReferenceCurves", "SpinTransfer"}
WALL = {"Counts", "KeptTrajectories", "SpinPicture", "StoredTransfers"}
WALL |= {"MagnetisationProfile", "MagnetisationTransfer"}


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"boundary": "infinite"}, SPINS | {"SpinCovariance"}),
        ({"initial_state": "spin_wall", "polarisation": 0.5}, WALL),
        (
            {"initial_state": "domain_wall", "filling_right": 0.1},
            WALL | {"ChargeProfile", "JunctionTransfer", "LocalProfile", "LocalCovariance"},
        ),
    ],
)
def test_observables_are_measured_where_their_needs_are_on_offer(keys, expected):
    config = Config(**keys)
    assert {entry.name for entry in observables.for_run(config)} == expected


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, range(1, 19)),
        ({"initial_state": "spin_wall", "polarisation": 0.5}, []),
        ({"boundary": "infinite"}, [18]),
        ({"boundary": "infinite", "tagged_species": [5]}, [*range(1, 10), 18]),
        ({"boundary": "infinite", "point_charges": True}, [*range(10, 16), 18]),
    ],
)
def test_claims_are_judged_where_their_observables_are_measured(keys, expected):
    judged = [number for number, claim in enumerate(claims.CLAIMS, 1) if claim.applies_to(Config(**keys))]
    assert judged == list(expected)


@pytest.mark.parametrize("keys", [{"boundary": "infinite"}, {"length": 200}])
def test_an_observable_of_series_sees_every_time_of_any_source(keys):
    class Seen(SeriesObservable):
        table_axes = {"seen": ("time",)}  # noqa: RUF012

        def declare(self):
            return [sg.Dataset("seen", ("group", "time"), "i8", "The snapshots.")]

        def observe_series(self, series):
            self.rows["seen"][0, series.span] += 1

        def tables(self, aggregate):
            share = aggregate.replicates("seen") / aggregate.replicates("realisations")[:, None]
            return {"seen": {"time": self.setup.times, **sg.with_errors(share=share)}}

    data = sg.ensemble(Seen, deltas=1, s_max=30, times=[1, 5], realisations=3, **keys)
    assert data["seen"].share.values.tolist() == [[1, 1, 1]]


def test_each_snapshot_goes_to_all_functions_before_the_next():
    seen = []
    functions = {name: lambda now, _name=name: seen.append((_name, now.time)) or 0 for name in "ab"}
    sg.ensemble(functions, deltas=1, s_max=3, length=100, times=[1, 5], realisations=1)
    assert seen[-6:] == [(name, time) for time in (0, 1, 5) for name in "ab"]


def test_few_files_outside_ask_which_gas_they_have():
    package = Path(sg.__file__).parent
    question = re.compile(
        r"is_(infinite|spin_wall|equilibrium|thermal)\b|[=!]= \"(infinite|walls|open|spin_wall|domain_wall)\""
        r"|isinstance\([^)]*\b(Infinite|Walls|Open|Ring|Sample|SpinWall|DomainWall|Placed\w+|Field\w+)\)"
    )
    asking = [
        path.relative_to(package)
        for path in package.rglob("*.py")
        if path.parent.name != "sources" and question.search(path.read_text("utf-8"))
    ]
    assert len(asking) <= 3, asking
