"""Kills, rival runs and damaged files, with real processes."""

import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest
from launch.runs import (
    CHECKOUT,
    call,
    in_background,
    is_gone,
    kill_tree,
    lose_aggregates,
    stage_processes,
    stamps,
    tables,
    the,
    wait_for,
    write_config,
    written_since,
)

from solitongas.errors import LaunchError
from solitongas.launch.lock import SILENCE_SECONDS, RunLock

pytestmark = pytest.mark.slow

COMMAND = ["solitongas", "run", "config.yaml", "statistics"]

NO_FILE_LOCKS = """\
import errno, fcntl
def refuse(*arguments):
    raise OSError(errno.ENOLCK, "No locks available")
fcntl.flock = fcntl.lockf = refuse
"""


def test_the_same_command_finishes_a_run_killed_again_and_again(whole_run, tmp_path):
    write_config(tmp_path / "config.yaml")
    output = tmp_path / "results"
    moments = {
        "while planning": lambda _: any(output.glob(".snakemake/claims/*")),
        "before Snakemake hears of a finished file": lambda _: any(output.glob("samples/*/batch*.h5")),
        "while a batch is written": lambda _: any(output.glob("evolved/*/*")),
        "with all batches done": lambda process: stage_processes(process, "aggregate"),
        "between two tables": lambda _: any(output.glob("runs/*/tables/*.csv")),
    }
    kept = {}
    for moment, has_come in moments.items():
        with in_background(*COMMAND, cwd=tmp_path, log=tmp_path / "log") as process:
            wait_for(lambda: has_come(process) or process.poll() is not None, pause=0.005)  # noqa: B023
            assert process.poll() is None, f"{moment}: {(tmp_path / 'log').read_text()}"
            kill_tree(process)
        # The first state in which each finished file was seen.
        kept = {
            name: stamp
            for name, stamp in stamps(output).items()
            if name.endswith(".h5") and "runs/" not in name
        } | kept

    call(*COMMAND, cwd=tmp_path)
    assert tables(output) == tables(whole_run[0])
    assert len(kept) == 5 and all(stamps(output)[name][0] == inode for name, (inode, _) in kept.items())
    assert not list(output.rglob("*.h5.*.partial"))


def test_a_second_run_is_refused_and_ranks_die_with_the_first(tmp_path):
    """On a file system without locks. The first run's ranks are stopped, so that it stays alive."""
    (tmp_path / "sitecustomize.py").write_text(NO_FILE_LOCKS)
    here = {"cwd": tmp_path, "PYTHONPATH": str(tmp_path)}
    write_config(tmp_path / "config.yaml")
    snakemake = ["snakemake", "sample", "-c2", "-s", CHECKOUT / "Snakefile", "--configfile", "config.yaml"]
    with in_background(*snakemake, log=tmp_path / "log", **here) as first:
        wait_for(lambda: len(stage_processes(first, "sample")) == 2)
        family = first.children(recursive=True)
        try:
            for rank in stage_processes(first, "sample"):
                rank.suspend()
            before = stamps(tmp_path / "results")
            for second in (COMMAND, snakemake):
                said = call(*second, succeeds=False, **here)
                assert f"another run is writing to {tmp_path / 'results'}: process {first.pid}" in said
                assert "Traceback" not in said
            assert "sample_batch" in call(*COMMAND, "--dry-run", **here)
            assert not written_since(before, tmp_path / "results")

            first.kill()
            wait_for(lambda: all(map(is_gone, family)), seconds=60)
        finally:
            for member in family:
                with suppress(psutil.NoSuchProcess):
                    member.kill()
    call(*snakemake, **here)
    assert len(list(tmp_path.glob("results/samples/*/*.h5"))) == 2


def test_deleting_a_damaged_batch_is_the_way_out(finished):
    original = tables(finished)
    batch = the(finished, "evolved/*/batch_8-16.h5")
    batch.write_bytes(batch.read_bytes()[:5000])
    lose_aggregates(finished)
    the(finished, "runs/*/claims.json").unlink()
    said = call(*COMMAND, cwd=finished.parent, succeeds=False)
    assert batch.name in said and "delete" in said.lower() and "Traceback" not in said
    batch.unlink()
    call(*COMMAND, cwd=finished.parent)
    assert tables(finished) == original


def leave_claim(output, text):
    claim = output / ".snakemake/claims/other.json"
    claim.parent.mkdir(parents=True)
    claim.write_text(text)
    return claim


def test_a_run_on_another_host_counts_as_alive_until_it_falls_silent(tmp_path):
    claim = leave_claim(tmp_path, json.dumps({"host": "login2", "pid": 1, "started": 0}))
    with pytest.raises(LaunchError, match="process 1 on login2"):
        RunLock(tmp_path).acquire()
    os.utime(claim, (time.time() - SILENCE_SECONDS - 5,) * 2)
    lock = RunLock(tmp_path)
    lock.acquire()
    lock.release()
    assert not list(claim.parent.iterdir())


def test_a_live_run_keeps_its_claim_fresh(tmp_path, monkeypatch):
    monkeypatch.setattr("solitongas.launch.lock.HEARTBEAT_SECONDS", 0.01)
    lock = RunLock(tmp_path)
    lock.acquire()
    [claim] = tmp_path.glob(".snakemake/claims/*")
    os.utime(claim, (0, 0))
    wait_for(lambda: claim.stat().st_mtime > 0, seconds=30)
    lock.release()


def test_a_half_written_claim_blocks_nothing(tmp_path):
    leave_claim(tmp_path, "")
    lock = RunLock(tmp_path)
    lock.acquire()
    with pytest.raises(LaunchError, match=f"process {os.getpid()} "):
        RunLock(tmp_path).acquire()
    lock.release()


def test_without_file_locks_a_process_id_counts_only_in_its_own_namespace(tmp_path):
    lock = RunLock(tmp_path)
    lock.acquire()
    [claim] = tmp_path.glob(".snakemake/claims/*")
    reused = json.loads(claim.read_text()) | {"locked": False, "started": 1}
    lock.release()
    claim.write_text(json.dumps(reused | {"pids": "pid:[1]"}))
    with pytest.raises(LaunchError, match="If it was killed"):
        RunLock(tmp_path).acquire()
    claim.write_text(json.dumps(reused))
    RunLock(tmp_path).acquire()
    assert not claim.exists()


def test_a_run_in_a_container_holds_the_lock_exactly_as_long_as_it_lives(tmp_path):
    container = ["unshare", "-r", "--pid", "--fork", "--mount-proc"]
    if not shutil.which("unshare") or subprocess.run([*container, "true"]).returncode:
        pytest.skip("this system allows no private namespace")
    script = """import os, pathlib, sys; from solitongas.launch.lock import RunLock
(lock := RunLock(pathlib.Path(sys.argv[1]))).acquire(); print(flush=True); sys.stdin.read(); os._exit(9)"""
    command = [*container, sys.executable, "-c", script, tmp_path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as owner:
        assert owner.stdout.readline()
        with pytest.raises(LaunchError, match=r"process 1 .* Wait for it"):
            RunLock(tmp_path).acquire()
    lock = RunLock(tmp_path)
    lock.acquire()
    assert b"another run is writing" in subprocess.run(command, capture_output=True, input=b"").stderr
    lock.release()


def test_of_runs_that_start_together_exactly_one_wins(tmp_path):
    script = """\
import pathlib, sys
from solitongas.launch.lock import LaunchError, RunLock
print("ready", flush=True)
input()
try:
    RunLock(pathlib.Path(sys.argv[1])).acquire()
    print("won", flush=True)
except LaunchError:
    print("refused", flush=True)
sys.stdin.read()
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    rivals = [subprocess.Popen([sys.executable, "-c", script, tmp_path], **pipes) for _ in range(4)]
    assert [rival.stdout.readline() for rival in rivals] == ["ready\n"] * 4
    for rival in rivals:
        rival.stdin.write("\n")
    outcomes = sorted(rival.stdout.readline().strip() for rival in rivals)
    for rival in rivals:
        rival.communicate(timeout=60)
    assert outcomes == ["refused"] * 3 + ["won"]
