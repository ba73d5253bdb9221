"""A run tells its user when it does something else than they may expect."""

import os
import shutil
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
    stamps,
    wait_for,
    write_config,
    written_since,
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


def test_a_bare_snakemake_keeps_to_the_config_of_its_checkout_and_says_what_it_replaces(finished):
    """It refuses only the results of another file, as docs/workflow.md says."""
    checkout = finished.parent
    shutil.copy(CHECKOUT / "Snakefile", checkout)
    for name in ("workflow", "profiles"):
        shutil.copytree(CHECKOUT / name, checkout / name)
    write_config(checkout / "config/config.yaml", species_cutoff=3)
    assert "results of another config" in call("snakemake", "-n", cwd=checkout, succeeds=False)
    call(
        "snakemake",
        "statistics",
        "-c1",
        "--configfile",
        "config/config.yaml",
        "-C",
        "species_cutoff=5",
        cwd=checkout,
    )
    assert "Redoing the tables: made with species_cutoff = 5 (now 3)" in call("snakemake", "-n", cwd=checkout)


def test_new_tables_beside_an_old_report(finished):
    here, warning = {"cwd": finished.parent}, "are out of date, since the tables are new. To redraw them"
    script = "import solitongas as sg; sg.run('config.yaml', species_cutoff=2, flags=['statistics'])"
    assert warning in call("python", "-c", script, **here)
    assert warning in call(SNAKEMAKE[0], "statistics", *SNAKEMAKE[1:], "-C", "species_cutoff=3", **here)
    assert warning in run("config.yaml", "statistics", "-C", "species_cutoff=5", **here)
    before = stamps(finished)
    assert warning not in run("config.yaml", "figures", "-C", "species_cutoff=5", **here)
    assert "report.html" in written_since(before, finished)
