"""A one-node Slurm on loopback, run from unpacked Debian packages in a folder of its own."""

import os
import shlex
import socket
import subprocess
from contextlib import ExitStack, contextmanager

import psutil
from workflow.runs import wait_for

CONFIG = """\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort=16817
SlurmdPort=16818
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket={folder}/munge.socket
PluginDir={plugins}
PlugStackConfig={folder}/plugstack.conf
MailProg=/bin/true
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
KillWait=2
MinJobAge=3600
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=test Nodes=ALL Default=YES State=UP
"""


class Slurm:
    def __init__(self, packages, folder):
        self.folder = folder
        [plugins] = packages.glob("usr/lib/*/slurm-wlm")
        host = socket.gethostname().partition(".")[0]
        # The daemons listen on the address of the host's name.
        assert socket.gethostbyname(socket.gethostname()).startswith("127."), "the host name is not loopback"
        (folder / "slurm.conf").write_text(CONFIG.format(host=host, folder=folder, plugins=plugins))
        for name in ("bin", "state", "spool"):
            (folder / name).mkdir()
        # The executor drops SLURM_CONF inside a job, so each command gets it from a wrapper.
        settings = [f"SLURM_CONF={folder}/slurm.conf", f"LD_LIBRARY_PATH={plugins}:{plugins.parent}"]
        for program in [*packages.glob("usr/bin/*"), *packages.glob("usr/sbin/*")]:
            wrapper = folder / "bin" / program.name.removesuffix("-wlm")
            wrapper.write_text(f'#!/bin/sh\nexec env {shlex.join([*settings, str(program)])} "$@"\n')
            wrapper.chmod(0o755)
        self.path = f"{folder / 'bin'}{os.pathsep}{os.environ['PATH']}"

    def ask(self, program, *arguments):
        command = [self.folder / "bin" / program, *arguments]
        return subprocess.run(command, capture_output=True, text=True, timeout=60).stdout.strip()

    def jobs(self, output, rule=""):
        """What scontrol knows of the jobs of one run, oldest first."""
        lines = self.ask("scontrol", "--oneliner", "show", "jobs").splitlines()
        ours = (line for line in lines if f"StdOut={output}/" in line and f"Comment=rule_{rule}" in line)
        return [dict(word.split("=", 1) for word in line.split() if "=" in word) for line in ours]

    def ranks(self, job):
        pids = [line.split()[0] for line in self.ask("scontrol", "listpids", job["JobId"]).splitlines()[1:]]
        return [process for pid in pids if (process := _stage_process(int(pid)))]

    @contextmanager
    def running(self):
        key, munge = self.folder / "munge.key", self.folder / "munge.socket"
        key.touch(mode=0o400)
        key.write_bytes(os.urandom(128))
        files = [f"--{name}-file={self.folder}/munge.{name}" for name in ("key", "pid", "seed")]
        with ExitStack() as daemons:
            daemons.enter_context(self._daemon("munged", "--foreground", f"--socket={munge}", *files))
            wait_for(munge.exists, seconds=30)
            daemons.enter_context(self._daemon("slurmctld", "-D"))
            daemons.enter_context(self._daemon("slurmd", "-D", "-d", self.folder / "bin" / "slurmstepd"))
            wait_for(lambda: self.ask("sinfo", "--noheader", "--format=%T") == "idle", seconds=60, pause=0.5)
            try:
                yield self
            finally:
                self.ask("scancel", "--partition=test")
                wait_for(lambda: not self.ask("squeue", "--noheader"), seconds=60, pause=0.5)

    @contextmanager
    def _daemon(self, name, *arguments):
        with (self.folder / f"{name}.log").open("w") as log:
            daemon = subprocess.Popen(
                [self.folder / "bin" / name, *arguments], stdout=log, stderr=log, start_new_session=True
            )
        try:
            yield
        finally:
            daemon.terminate()
            try:
                daemon.wait(timeout=30)
            except subprocess.TimeoutExpired:
                daemon.kill()


def _stage_process(pid):
    try:
        process = psutil.Process(pid)
        return process if process.cmdline()[1:4] == ["-P", "-m", "solitongas.stages"] else None
    except (psutil.Error, ValueError):
        return None
