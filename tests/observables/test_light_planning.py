"""What is measured, and how large it is, can be known without the slow imports."""

import subprocess
import sys

import pytest

PLAN = """
import sys
from solitongas import initial_states, observables
from solitongas.config import Config
from solitongas.launch.cost.sizes import Sizes

config = Config({})
observables.for_run(config), observables.table_axes(config), initial_states.chosen(config), Sizes(config)
print(*sorted({{"numba", "llvmlite", "scipy", "pandas", "matplotlib", "xarray"}} & set(sys.modules)))
"""


@pytest.mark.parametrize(
    "keys",
    ["", "boundary='open', right_movers=0.7, t_max=100", "initial_state='domain_wall', filling_right=0.1"],
)
def test_planning_imports_no_large_library(keys):
    assert subprocess.check_output([sys.executable, "-c", PLAN.format(keys)], text=True).split() == []
