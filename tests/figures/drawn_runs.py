"""Fixtures that the tests of the figures and of the report share."""

from functools import cache

import pytest
from figures.figure_runs import CASES, settings
from stage_runs import layout_of, run_stage, simulate

from solitongas.config import Config
from solitongas.figures import for_run
from solitongas.figures.tables import RunTables


@pytest.fixture(scope="session")
def config_of(tmp_path_factory):
    """The config of a case of figure_runs, whose statistics are on disk."""
    folder = tmp_path_factory.mktemp("figures")
    configs = {case: Config(**settings(folder, case)) for case in CASES}
    simulate(*configs.values())
    return configs.get


@pytest.fixture(scope="session")
def run_of(config_of):
    return cache(lambda case: RunTables(layout_of(config_of(case))))


@pytest.fixture(scope="session")
def sheet_of(run_of):
    """A finished figure of a case, by the start of its name."""

    @cache
    def sheet(case, prefix):
        (recipe,) = (each for name, each in for_run(run_of(case).config).items() if name.startswith(prefix))
        return recipe.sheet(run_of(case))

    return sheet


@pytest.fixture(scope="session")
def drawn_paper(config_of):
    """The config of the paper's case, with markup for a launcher, and what its figures stage printed."""
    config = config_of("paper").model_copy(update={"launcher": "<b id=injected>a_b</b> &amp; {{ 6 * 7 }}"})
    return config, run_stage(config, "figures").stderr
