"""A user's observable on real Slurm daemons, in a run that keeps no batches."""

import pytest
from cluster.two_nodes import QUICK
from launch.runs import CHECKOUT, run, tables, write_config

pytestmark = pytest.mark.cluster


def test_a_plugin_on_both_nodes_gives_the_tables_of_a_local_run(slurm, tmp_path):
    config = write_config(tmp_path / "config.yaml", plugins=[str(CHECKOUT / "examples/spin_cloud.py")])
    run(config, "statistics", "--config", "output=local", "ranks=1", cwd=tmp_path)
    on_slurm = ["--profile", "slurm", *QUICK, "--retries", "0", "--default-resources", "mpi_nodes=2"]
    run(config, "statistics", *on_slurm, "--config", "keep_batches=false", cwd=tmp_path)
    output = tmp_path / "results"
    assert "spin_cloud.csv" in tables(output)
    assert tables(output) == tables(tmp_path / "local")
    assert "node[1-2]" in {job["NodeList"] for job in slurm.jobs(output)}
    assert not [*output.glob("samples/*/*.h5"), *output.glob("evolved/*/*.h5")]


def test_a_profile_with_flips_on_a_ring_gives_the_tables_of_a_local_run(slurm, tmp_path):
    keys = {"plugins": [str(CHECKOUT / "tests/profile_gases.py")], "initial_state": "bump", "width": 30}
    keys |= {"s_max": 1, "rapidities": "maxwell", "flip_rate": 0.1, "boundary": "ring"}
    config = write_config(tmp_path / "config.yaml", **keys)
    run(config, "statistics", "--config", "output=local", "ranks=1", cwd=tmp_path)
    on_slurm = ["--profile", "slurm", *QUICK, "--retries", "0", "--default-resources", "mpi_nodes=2"]
    run(config, "statistics", *on_slurm, cwd=tmp_path)
    found, local = (
        {path.name: path.read_bytes() for path in tmp_path.glob(f"{name}/tables/*.csv")}
        for name in ("results", "local")
    )
    assert {"local_profile.csv", "local_covariance.csv"} < set(found) and found == local
    assert "node[1-2]" in {job["NodeList"] for job in slurm.jobs(tmp_path / "results")}


def test_an_infinite_gas_on_both_nodes_gives_the_tables_of_a_local_run(slurm, tmp_path):
    keys = ["boundary=infinite", "deltas=1", "s_max=400", "times=10, 1000", "realisations=16", "groups=4"]
    keys += ["tagged_species=2, 50", "tagged_count=20", "point_charges=true"]
    run("statistics", "--config", *keys, "output=local", "ranks=1", cwd=tmp_path)
    on_slurm = ["--profile", "slurm", *QUICK, "--retries", "0", "--default-resources", "mpi_nodes=2"]
    run("statistics", *on_slurm, "--config", *keys, cwd=tmp_path)
    found, local = (
        {path.name: path.read_bytes() for path in tmp_path.glob(f"{name}/tables/*.csv")}
        for name in ("results", "local")
    )
    assert {"spin_covariance.csv", "bands.csv", "screening.csv"} < set(found) and found == local
    assert "node[1-2]" in {job["NodeList"] for job in slurm.jobs(tmp_path / "results")}
