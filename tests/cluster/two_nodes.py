"""Slurm with accounting on the login node that login_node.sh has made, and two compute nodes beside it."""

import os
import socket
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
from launch.runs import stage_processes, wait_for

NODES = ("node1", "node2")
FOLDER = Path("/srv/slurm")
QUICK = ["--slurm-init-seconds-before-status-checks", "2", "--seconds-between-status-checks", "2"]

#: In place of the loopback of all other tests.
MPI_NETWORK = {
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader,tcp",
    "OMPI_MCA_btl_tcp_if_include": "192.0.2.0/24",
    "OMPI_MCA_oob_tcp_if_include": "192.0.2.0/24",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "UCX_TLS": "self,sm,tcp",
    **dict.fromkeys(["FI_TCP_IFACE", "FI_SOCKETS_IFACE", "HYDRA_IFACE"], "cluster"),
}

CONFIG = f"""\
ClusterName=test
SlurmctldHost=login
SlurmUser=root
MailProg=/bin/true
StateSaveLocation={FOLDER}/state
SlurmdSpoolDir=/run/spool
TmpFS=/run/tmp
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
DefMemPerCPU=1000
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
AccountingStorageType=accounting_storage/slurmdbd
AccountingStorageHost=login
AccountingStorageEnforce=associations,limits
JobSubmitPlugins=lua
AuthInfo=cred_expire=10
ReturnToService=2
SlurmdTimeout=20
KillWait=2
MinJobAge=3600
PreemptType=preempt/partition_prio
PreemptMode=CANCEL
NodeName=node[1-2] CPUs=2 RealMemory=8000
PartitionName=test Nodes=ALL Default=YES State=UP
PartitionName=all Nodes=ALL State=UP
PartitionName=cpu_p1 Nodes=ALL State=UP
PartitionName=prepost Nodes=ALL State=UP
PartitionName=urgent Nodes=ALL State=UP PriorityTier=2
PartitionName=secret Nodes=ALL State=UP Hidden=YES
"""

DATABASE = """\
DbdHost=login
SlurmUser=root
StorageType=accounting_storage/mysql
StorageHost=127.0.0.1
StorageUser=root
"""

# As at Jean Zay.
NO_MEMORY_OPTIONS = """\
function slurm_job_submit(job, partitions, user)
    if job.partition == "cpu_p1" and (job.min_mem_per_cpu or job.min_mem_per_node) then
        slurm.log_user("memory options are not allowed here")
        return slurm.ERROR
    end
    return slurm.SUCCESS
end
function slurm_job_modify(job, record, partitions, user) return slurm.SUCCESS end
"""

MUNGE = f"munged --force --key-file={FOLDER}/munge.key --seed-file=/run/munge/seed --log-file=/run/munge/log"

# The node's first process: when it is killed, so are all others, as in a power cut. Its home is read-only.
BOOT = f"""\
hostname "$1"
mount -t tmpfs -o mode=755 tmpfs /run; mount -t tmpfs tmpfs /dev/shm; mount -t sysfs sysfs /sys
mkdir /run/tmp /run/home /run/munge /run/spool; mount -t tmpfs -o ro tmpfs /run/home
echo; read -r plugged
ip link set lo up; ip address add "$2/24" dev cluster; ip link set cluster up
{MUNGE}
slurmd -D -b -L {FOLDER}/$1.log 2>/dev/null & wait
"""


def ask(*command):
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    return done.stdout.strip()


def order(*command):
    subprocess.run(command, check=True, timeout=60)


class Slurm:
    """Its daemons end with the login node's namespaces."""

    def __init__(self):
        assert socket.gethostname() == "login" and not ask("ip", "route", "show", "default"), "use run.sh"
        self._nodes, self._daemons, self._boots = {}, {}, 0
        for name in ("state", "database"):
            (FOLDER / name).mkdir(parents=True)
        files = {"slurm.conf": CONFIG, "slurmdbd.conf": DATABASE, "job_submit.lua": NO_MEMORY_OPTIONS}
        # No plugin uses control groups, but slurmd would look for the machine's.
        files |= {"cgroup.conf": "CgroupPlugin=cgroup/v1\n", "munge.key": os.urandom(64).hex()}
        for name, text in files.items():
            (FOLDER / name).touch(mode=0o600)
            (FOLDER / name).write_text(text)
        (FOLDER / "slurm.conf").chmod(0o644)
        order(*MUNGE.split())
        self._start_accounting()
        self._start("slurmctld", "-D")
        for name in NODES:
            self.boot(name)

    def _start(self, *command):
        with (FOLDER / f"{command[0]}.log").open("a") as log:
            self._daemons[command[0]] = subprocess.Popen(command, stdout=log, stderr=log)

    @contextmanager
    def controller_stopped(self):
        """It saves its jobs as it stops, and the nodes go on with theirs."""
        self._daemons["slurmctld"].terminate()
        self._daemons["slurmctld"].wait(60)
        try:
            yield
        finally:
            self._start("slurmctld", "-D")
            self._await_nodes()

    @contextmanager
    def short_memory(self):
        """The controller forgets each job soon after its end, those of earlier tests too."""
        self._configure(CONFIG.replace("MinJobAge=3600", "MinJobAge=2"))
        try:
            yield
        finally:
            self._configure(CONFIG)

    def _configure(self, text):
        (FOLDER / "slurm.conf").write_text(text)
        order("scontrol", "reconfigure")
        self._await_nodes()

    def _await_nodes(self, names=NODES):
        is_up = {"idle", "mixed", "allocated"}.issuperset
        wait_for(lambda: is_up(map(self.state, names)), seconds=90, pause=0.5)

    def _start_accounting(self):
        server = ["--no-defaults", "--user=root", f"--datadir={FOLDER}/database", "--skip-name-resolve"]
        order("mariadb-install-db", *server, "--auth-root-authentication-method=normal", "--skip-test-db")
        self._start("mariadbd", *server, "--bind-address=127.0.0.1", "--socket=/run/mariadb.socket")
        wait_for(Path("/run/mariadb.socket").exists, seconds=60, pause=0.2)
        self._start("slurmdbd", "-D")
        wait_for(
            lambda: 6819 in (each.laddr.port for each in psutil.net_connections()), seconds=60, pause=0.2
        )
        add = ["sacctmgr", "--immediate", "add"]
        order(*add, "cluster", "test")
        for account in ("physics", "project@cpu"):
            order(*add, "account", account)
            order(*add, "user", "root", f"account={account}")

    def boot(self, name):
        namespaces = ["--net", "--mount", "--uts", "--ipc", "--pid", "--fork", "--kill-child", "--mount-proc"]
        command = ["unshare", *namespaces, "bash", "-ec", BOOT, "-", name, socket.gethostbyname(name)]
        node = self._nodes[name] = psutil.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert node.stdout.readline()
        self._boots += 1
        cable = f"cable{self._boots}"
        # The same hardware address after each boot, which its neighbours remember.
        peer = ["peer", "name", "cluster", "address", f"02:00:00:00:00:0{name[-1]}", "netns", str(node.pid)]
        order("ip", "link", "add", cable, "type", "veth", *peer)
        order("ip", "link", "set", cable, "master", "cluster", "up")
        with node.stdin as plug:
            plug.write(b"\n")
        self._await_nodes([name])

    def cut_power(self, name):
        node = self._nodes[name]
        for process in node.children():
            process.kill()
        node.wait()
        node.stdout.close()

    def state(self, name):
        return ask("sinfo", "--noheader", "--format=%T", "--partition=test", f"--nodes={name}")

    def jobs(self, output, rule=""):
        """What scontrol knows of the jobs of one run, oldest first."""
        lines = ask("scontrol", "--oneliner", "show", "jobs").splitlines()
        ours = (line for line in lines if f"StdOut={output}/" in line and f"Comment=rule_{rule}" in line)
        jobs = [dict(word.split("=", 1) for word in line.split() if "=" in word) for line in ours]
        return sorted(jobs, key=lambda job: int(job["JobId"]))

    def ranks(self, stage):
        """The processes of a stage by the id of their job, each with its node."""
        found = {}
        for name, node in self._nodes.items():
            with suppress(psutil.Error):
                for rank in stage_processes(node, stage):
                    found.setdefault(rank.environ().get("SLURM_JOB_ID"), []).append((name, rank))
        return found

    def accounted(self, job, *fields):
        """A row for each time that the job was started."""
        query = ["sacct", "-XPn", "--duplicates", f"--jobs={job['JobId']}", f"--format={','.join(fields)}"]
        return [row.split("|") for row in ask(*query).splitlines()]
