"""What a plug-in names is the plug-in's, whatever keys, tables and figures the package has."""

import functools

import numpy as np
import pytest
from default_run import FIGURES, TABLES
from stage_runs import small_config

import solitongas as sg
from solitongas import claims, figures, observables
from solitongas.stages import planning, provenance

SMALL = {"deltas": 1, "s_max": 14, "length": 700, "realisations": 4, "times": [5]}


def first_mean(function, **keys):
    return next(iter(sg.ensemble(function, **SMALL | keys).values()))["mean"].values.ravel()[0]


def with_plugin(folder, text, **keys):
    (path := folder / "mine.py").write_text("import solitongas as sg\n" + text)
    config = small_config(folder / "run", plugins=[str(path)], **keys)
    planning.require_sound_names(config)
    return config


@pytest.mark.parametrize(("key", "default", "other"), [("cuts", 32, 9), ("seed", 1, 4)])
def test_a_parameter_without_a_default_gets_the_key_of_its_name(key, default, other):
    function = eval(f"lambda snapshot, *, {key}: {key}")
    assert (first_mean(function), first_mean(function, **{key: other})) == (default, other)


@pytest.mark.parametrize(("key", "own", "other"), [("cuts", 5, 9), ("wavenumbers", (0.5,), [0.2])])
def test_a_default_stays_and_the_key_may_not_contradict_it(key, own, other):
    function = eval(f"lambda snapshot, *, {key}={own}: {key}")
    assert first_mean(function) == first_mean(function, **{key: own}) == np.ravel(own)[0]
    with pytest.raises(sg.InputError, match=f"{key} has the default .* the config key {key} is .*: rename"):
        first_mean(function, **{key: other})


def test_a_run_refuses_an_ambiguous_parameter_too(tmp_path):
    with pytest.raises(sg.InputError, match="rename the parameter"):
        with_plugin(tmp_path, "@sg.figure\ndef mine(results, figure, *, cuts=5):\n    pass", cuts=9)


def test_an_initial_state_follows_a_key_that_is_set():
    def placed(model, length, random, *, seed=7, polarisation=0.25):
        return sg.State([1], [1], [seed + polarisation], length)

    def start(**keys):
        return first_mean(lambda snapshot: snapshot.positions[0], initial_state=placed, **keys)

    assert (start(seed=3), start(seed=3, polarisation=0.5)) == (3.25, 3.5)
    with pytest.raises(sg.InputError, match="default 7, and the config key seed is 1: set the key, or"):
        start()


def test_cores_belong_to_the_ensemble():
    with pytest.raises(sg.InputError, match=r"cores is an argument of sg\.ensemble"):
        first_mean(lambda snapshot, *, cores=3: cores, cores=1)


def test_functions_with_one_key_keep_their_own_defaults(tmp_path):
    text = "@sg.observable\ndef {}(snapshot, *, width={}):\n    return width\n"
    config = with_plugin(tmp_path, text.format("one", 1) + text.format("two", 2))
    assert provenance.of_statistics(config).items() >= {"width": 1, "two.width": 2}.items()
    data = sg.ensemble("one", "two", **SMALL, plugins=config.plugins)
    assert [table["mean"].values[0, 0] for table in data.values()] == [1, 2]


@pytest.mark.parametrize("name", sorted({*TABLES, *FIGURES}))
def test_our_tables_and_figures_give_way(tmp_path, name):
    config = with_plugin(tmp_path, f"@sg.observable\ndef {name.title()}(snapshot):\n    return 7")
    drawn = figures.for_run(config)
    assert set(observables.table_axes(config)) == {*TABLES, name.title()} - {name}
    assert name not in drawn and not any(name in recipe.tables for recipe in drawn.values())
    assert len(observables.warnings_about(config)) == (name in TABLES)


def test_an_observable_without_tables_is_left_out_with_its_claims(tmp_path):
    config = with_plugin(tmp_path, "@sg.observable\ndef structure_factor(snapshot):\n    return 7")
    assert "StructureFactor" not in [entry.name for entry in observables.for_run(config)]
    judged = [number for number, claim in enumerate(claims.CLAIMS, 1) if claim.applies_to(config)]
    assert 1 in judged and 17 not in judged


def test_an_initial_state_may_have_one_of_our_names(tmp_path):
    text = "@sg.initial_state\ndef domain_wall(model, size, _):\n    return sg.State([3], [1], [0], size)"
    config = with_plugin(tmp_path, text, initial_state="domain_wall")
    keys = {"plugins": config.plugins, "initial_state": "domain_wall"}
    assert first_mean(lambda snapshot: snapshot.species.sum(), **keys) == 3
    with pytest.raises(sg.InputError, match="with these keys, the name domain_wall is taken"):
        first_mean(lambda snapshot: 0, **keys, filling_right=0.1)


def test_a_function_may_have_the_name_of_a_table_that_comes_along():
    data = sg.ensemble({"species": lambda snapshot: 7}, "bands", **SMALL)
    assert list(data) == ["species", "bands"] and data["species"]["mean"].values[0, 0] == 7


@sg.observable(axes={"side": ["left", "right"]}, keep=True)
def shifted(snapshot, shift=0):
    return shift, 2


@pytest.mark.parametrize(
    "wrapped", [functools.partial(shifted, shift=1), functools.wraps(shifted)(lambda snapshot: (1, 2))]
)
def test_a_wrapper_has_the_decorators_options_unless_it_is_given_others(wrapped):
    kept = sg.ensemble(wrapped, **SMALL).values["shifted"]
    assert (kept.sel(side="left").mean(), kept.sel(side="right").mean()) == (1, 2)
    data = sg.ensemble(sg.observable(wrapped, keep=False), **SMALL)
    assert "side" in data["shifted"].dims and not data.values
    assert "index" in sg.ensemble(sg.observable(wrapped, axes={}), **SMALL)["shifted"].dims


def test_a_decorator_in_an_imported_file_gets_a_warning(tmp_path, monkeypatch):
    (tmp_path / "far_away.py").write_text(
        "import solitongas as sg\n@sg.observable\ndef far(now):\n    return 1"
    )
    monkeypatch.syspath_prepend(tmp_path)
    config = with_plugin(tmp_path, "from far_away import far\n@sg.observable\ndef near(now):\n    return 2")
    (warning,) = observables.warnings_about(config)
    assert "imports far, whose decorator is in another file" in warning


@pytest.mark.slow
def test_a_whole_run_with_names_of_ours(tmp_path):
    names = ("species_theory", "spin_weights", "fig6_species_correlations")
    text = "".join(f"@sg.observable\ndef {name}(now, *, level=1):\n    return level\n" for name in names)
    (path := tmp_path / "mine.py").write_text("import solitongas as sg\n" + text)
    results = sg.run(**SMALL, plugins=[path], level=99, output=tmp_path / "out", cores=1)
    assert [results.estimates[name]["mean"].values[0, 0] for name in names] == [99] * 3
    assert results.parameters["level"] == 99 and len(results.tables.claims()) == 18
    assert results.estimates["displacement_distributions"].species.values.tolist()[:3] == [1, 2, 3]
