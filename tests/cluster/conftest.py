import os
from pathlib import Path

import pytest
from cluster.two_nodes import MPI_NETWORK, Slurm


@pytest.fixture(scope="session")
def slurm():
    with pytest.MonkeyPatch.context() as patch:
        for name, value in MPI_NETWORK.items():
            patch.setenv(name, value)
        yield Slurm()


@pytest.fixture(scope="session")
def parallel():
    """The programs of the environment with Open MPI and parallel HDF5."""
    return Path(os.environ["SOLITONGAS_PARALLEL_PYTHON"]).parent
