"""A run tells its user when it does something else than they may expect."""

import os
import signal
import subprocess

import psutil
import pytest
from launch.runs import (
    BIN,
    CHECKOUT,
    HANG_SECONDS,
    call,
    kill_tree,
    not_activated,
    run,
    stage_processes,
    wait_for,
    write_config,
)

pytestmark = pytest.mark.slow

SOLITONGAS = ["solitongas", "run", "config.yaml"]
SNAKEMAKE = ["snakemake", "-c2", "-s", CHECKOUT / "Snakefile", "--configfile", "config.yaml"]


@pytest.mark.parametrize("command", [SOLITONGAS, SNAKEMAKE], ids=["solitongas", "snakemake"])
@pytest.mark.parametrize("moment", ["in a job", "while planning"])
def test_ctrl_c_is_no_error(tmp_path, command, moment):
    """A launcher that never starts its ranks keeps a run in its planning."""
    stalls = {"launcher": "sh -c 'echo > started; exec sleep 40'"} if moment == "while planning" else {}
    write_config(tmp_path / "config.yaml", **stalls)
    process = psutil.Popen(
        [BIN / command[0], *command[1:]],
        cwd=tmp_path,
        env=not_activated(),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        process_group=0,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        if stalls:
            wait_for((tmp_path / "started").exists)
        else:
            wait_for(lambda: stage_processes(process, "sample"))[0].suspend()
        os.killpg(process.pid, signal.SIGINT)
        said = process.communicate(timeout=HANG_SECONDS)[0]
    finally:
        kill_tree(process)
    assert process.returncode == 1
    assert said.count("Interrupted. Finished batches are kept: type the same command to go on.") == 1
    assert not [word for word in ("Exception", "Error", "Traceback") if word in said], said


def test_a_stage_after_the_keys_is_told_to_go_first(tmp_path):
    said = run("--config", "species_cutoff=5", "statistics", cwd=tmp_path, succeeds=False)
    assert said == "error: the stage goes first, as in: statistics --config KEY=VALUE\n"
    assert "sample_batch" in run("--config", "s_max=200", "-n", "sample", cwd=tmp_path)


def test_an_empty_config_is_pointed_out(tmp_path):
    """Plain `snakemake` refuses one by itself."""
    for text, warnings in {"# seed: 2\n": 1, "seed: 2\n": 0}.items():
        (tmp_path / "config.yaml").write_text(text)
        assert call(*SOLITONGAS, "-n", cwd=tmp_path).count("config.yaml sets no key") == warnings
