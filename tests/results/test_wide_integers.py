"""Every integer that is handed out has 64 bits, however it is stored."""

import copy
import pickle
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from stage_runs import run_to_statistics, small_config

import solitongas as sg

HERE = Path(__file__).parent
RUNS = [
    "stored_run_v1",
    "stored_run_v2",
    *(f"stored_{name}/results" for name in ("run_v3", "run_v4", "infinite_run")),
]
SMALL_TYPES = """
import numpy as np
import solitongas as sg

@sg.observable
class Small(sg.Observable):
    table_axes = {"small": ("side",)}

    def declare(self):
        return [
            sg.axis("side", np.int8([100]), "A label."),
            sg.Dataset("each", ("realisation", "side"), "u1", "Always 200."),
            sg.Dataset("summed", ("group",), "i1", "100 for each realisation."),
        ]

    def begin(self, realisation, row):
        self.rows["each"][row] = 200
        self.rows["summed"][0] += 100

    def tables(self, aggregate):
        each, side = aggregate.reader.read("each"), aggregate.reader.constant("side")
        squares = {"square": (each**2)[0], "side_square": side**2, "own": np.int8([100])}
        return {"small": {"side": np.int8([100]), **squares, "total": aggregate.replicates("summed")[:1]}}
"""


def narrow(*datasets):
    types = {name: each.dtype for dataset in datasets for name, each in dataset.variables.items()}
    return [name for name, dtype in types.items() if dtype.kind in "iu" and dtype != np.int64]


@pytest.mark.parametrize(
    "make",
    [
        lambda: sg.sample(sg.Model(), 4000, seed=1),
        lambda: sg.InfiniteGas(sg.Model(s_max=50), seed=1).state(4000),
        lambda: sg.State(np.int16([200] * 300), np.int8([1] * 300), np.arange(300), 1e6),
        lambda: sg.State.from_rapidities(np.uint8([200] * 300), [-0.5] * 300, np.arange(300), 1e6),
        lambda: sg.State.from_spins([1] * 200 + [0] * 200 + [1, 0] * 200, np.random.default_rng(1)),
    ],
    ids=["sample", "infinite", "given", "rapidities", "spins"],
)
def test_sums_over_a_state_do_not_overflow(make):
    made = make()
    for state in made, copy.deepcopy(made), pickle.loads(pickle.dumps(made)), replace(made, redraws=1):
        assert state.chirality @ state.chirality == len(state.species) > 127
        assert (state.species**6).sum() == sum(size**6 for size in state.species.tolist())


@pytest.mark.parametrize("folder", RUNS)
def test_a_loaded_run_has_no_small_integers(folder):
    run = sg.load(HERE / folder)
    datasets = [run.claims, run.aggregate(run.deltas[0]), *run.estimates.values()]
    if "infinite" not in folder:
        datasets += [run.transfers, run.trajectories]
    assert narrow(*datasets) == narrow(*(each.compute() for each in datasets)) == []


def test_powers_of_stored_transfers_do_not_overflow(stored_run):
    with h5py.File(stored_run / "aggregates/delta1.h5", locking=False) as file:
        stored = file["transfers"][:]
    expected = sum(value**12 for value in stored.ravel().tolist())
    assert stored.itemsize < 8 and expected > 2**32
    assert (sg.load(stored_run).transfers.by_species.sel(delta=1) ** 12).sum() == expected


@pytest.mark.parametrize("is_stored", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_the_small_types_of_a_users_class_do_not_overflow(tmp_path, is_stored):
    (plugin := tmp_path / "small.py").write_text(SMALL_TYPES)
    keys = {"plugins": [str(plugin)], "deltas": [1], "s_max": 2, "length": 400, "t_max": 10}
    keys |= {"realisations": 12, "groups": 2, "batch_size": 6}
    if is_stored:
        run = sg.load(run_to_statistics(small_config(tmp_path / "run", **keys)).root)
        table, each = run.estimates["small"], run.aggregate(1).each
        with h5py.File(run.output / "aggregates/delta1.h5", locking=False) as file:
            assert [file[name].dtype for name in ("each", "transfers")] == ["u1", "i4"]
    else:
        data = sg.ensemble("small", **keys)
        table, each = data["small"], data.values["each"]
    assert [table[name].item() for name in ("square", "side_square", "total")] == [40_000, 10_000, 1200]
    assert (each**2).sum() == 12 * 40_000
    assert narrow(table, each.to_dataset(name="each")) == []
