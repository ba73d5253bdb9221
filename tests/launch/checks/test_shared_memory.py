"""Ranks of MPICH that we end leave nothing in /dev/shm."""

import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from launch.runs import BIN

from solitongas.launch.checks.probe import kill_tree

RANKS = """\
import time
from solitongas.stages.ranks import World
world = World()
world.largest(0)
if world.is_root:
    print(flush=True)
    input()
    world.abort()
time.sleep(400)
"""


@pytest.mark.parametrize("ending", ["abort", "kill"])
def test_only_the_jobs_own_files_are_removed(ending):
    def start():
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        job = psutil.Popen([BIN / "mpiexec", "-n", "2", sys.executable, "-c", RANKS], **pipes)
        jobs.append(job)
        assert job.stdout.readline()
        mapped = (each.path for rank in job.children(recursive=True) for each in rank.memory_maps())
        return {Path(name) for name in mapped if name.startswith("/dev/shm/mpich")}

    jobs = []
    try:
        own, bystanders = start(), start()
        assert own and all(path.exists() for path in own)
        if ending == "kill":
            kill_tree(jobs[0].pid)
        jobs[0].communicate(b"\n", timeout=400)
        assert not any(path.exists() for path in own) and all(path.exists() for path in bystanders)
    finally:
        for job in jobs:
            if job.poll() is None:
                kill_tree(job.pid)
                job.communicate()
