import pytest
from launch.cluster.mock_slurm import MockSlurm


@pytest.fixture
def slurm(tmp_path):
    return MockSlurm(tmp_path)
