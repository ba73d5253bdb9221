"""Settings for every process that a test starts, and how the tests are dealt out to the cores."""

import os
from pathlib import Path

import pytest

# Tests run side by side, and idle BLAS threads would spin on each other's cores.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

# Open MPI refuses root and more ranks than cores. Tests, and only tests, allow both.
os.environ.update(
    OMPI_ALLOW_RUN_AS_ROOT="1", OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1", OMPI_MCA_rmaps_base_oversubscribe="1"
)

# Ranks talk through shared memory and loopback only.
os.environ.update(
    OMPI_MCA_btl="self,vader",
    OMPI_MCA_oob_tcp_if_include="lo",
    UCX_TLS="self,sm",
    FI_TCP_IFACE="lo",
    FI_SOCKETS_IFACE="lo",
    HYDRA_IFACE="lo",
)

pytest_plugins = ["figures.drawn_runs", "launch.whole_run"]

QUICK = (
    "claims/test_verdict_rule",
    "config/",
    "dynamics/solver/test_contraction",
    "dynamics/test_engine_input",
    "dynamics/test_spin",
    "dynamics/test_time_evolution",
    "plugins/test_code_digest",
    "plugins/test_plugin_errors",
    "release/",
    "results/test_stored_run",
    "test_model",
    "theory/test_theory",
    "theory/test_window",
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        file = item.path.relative_to(Path(__file__).parent).as_posix()
        # Tests that share their runs stay on one core: those of a file, and all those of the figures.
        item.add_marker(
            pytest.mark.xdist_group("figures" if file.startswith(("figures/", "report/")) else file)
        )
        if file.startswith(QUICK):
            item.add_marker(pytest.mark.quick)
