"""Mock Slurm commands: `slurm_commands.py FOLDER COMMAND [OPTIONS]`. They only keep books, in FOLDER.

All jobs lie in a hidden partition, and there is no accounting. While a file COMMAND.fault exists, that
command fails at once ("down"), after its work ("late") or for good ("refuse"). Or it does not end, with its
work done ("hang") or undone ("stall"). Each other name in COMPLAINTS fails at once too, in Slurm's words.
Under the fault "limit", sbatch fails only while two jobs are in the queue.
"""

import fcntl
import json
import os
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

LIVE = ("PENDING", "RUNNING", "COMPLETING", "SUSPENDED", "REVOKED")
FIELDS = {"%i": "id", "%j": "name", "%T": "state", "%r": "reason", "%k": "comment"}
POLICY = (
    "\nsbatch: error: Batch job submission failed: "
    "Job violates accounting/QOS policy (job submit limit, user's size and/or time limits)"
)
COMPLAINTS = {
    "down": "Unable to contact slurm controller (connect failure)",
    "late": "Socket timed out on send/recv operation",
    "refuse": "Invalid partition name specified",
    "drain": "Batch job submission failed: Required partition not available (inactive or drain)",
    "limit": f"QOSMaxSubmitJobPerUserLimit{POLICY}",
    "too long": f"QOSMaxWallDurationPerJobLimit{POLICY}",
    "unheard of": "Batch job submission failed: Something new",
}


@contextmanager
def books(folder):
    """The jobs by their ids, to read and to change."""
    with (folder / "jobs.json").open("a+") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        file.seek(0)
        before = file.read()
        jobs = json.loads(before or "{}")
        yield jobs
        if json.dumps(jobs) != before:
            file.truncate(0)
            file.write(json.dumps(jobs))


def option(words, name):
    for word, following in zip(words, [*words[1:], None], strict=True):
        if word == name or word.startswith(f"{name}="):
            return word.partition("=")[2] or following
    return None


def sbatch(jobs, words):
    number = str(101 + len(jobs))
    jobs[number] = {
        "id": number,
        "name": option(words, "--job-name"),
        "comment": option(words, "--comment"),
        "log": option(words, "--output").replace("%j", number),
        "folder": option(words, "-D"),
        "script": option(words, "--wrap") or sys.stdin.read(),
        "variables": {name: value for name, value in os.environ.items() if name.startswith("SOLITONGAS_")},
        "state": "PENDING",
        "reason": "Priority",
    }
    return [number]


def squeue(jobs, words):
    if "--all" not in words or any(name.startswith("SQUEUE_") for name in os.environ):
        return
    for job in jobs.values():
        is_shown = job["state"] in LIVE or (job["state"] and option(words, "--states") == "all")
        if not is_shown or option(words, "--name") not in (None, job["name"]):
            continue
        yield "|".join(job[FIELDS[field]] for field in option(words, "--format").split("|"))
        job["state"] = job.pop("then", job["state"])


def scancel(jobs, words):
    for job in jobs.values():
        is_meant = job["id"] in words or option(words, "--name") == job["name"]
        if is_meant and job["state"] in LIVE and "SCANCEL_PARTITION" not in os.environ:
            job["state"] = "CANCELLED"
    return []


def command_lines():
    """What `ps` shows of this process and of all those above it."""
    pid = os.getpid()
    with suppress(OSError):
        while pid > 1:
            yield Path(f"/proc/{pid}/cmdline").read_text(errors="replace")
            pid = int(Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[1])


def launch(words):
    """As srun or mpiexec: insist on the job's variables, and start the ranks on this machine."""
    for name in ("SLURM_JWT", "SLURM_CONF", "SLURM_JOB_NODELIST", "SRUN_CPUS_PER_TASK"):
        assert name in os.environ, f"the launcher lacks {name}"
    assert os.environ["SLURM_JWT"][::-1] == os.environ["TOKEN_BACKWARDS"]
    plain = {name: value for name, value in os.environ.items() if not name.startswith("SLURM_")}
    mpiexec = Path(sys.executable).with_name("mpiexec")
    os.execve(mpiexec, [mpiexec, *words[words.index("-n") :]], plain)


def main(folder, command, *words):
    folder, fault, lines = Path(folder), "", []
    with books(folder) as jobs:
        with suppress(FileNotFoundError):
            fault = (folder / f"{command}.fault").read_text()
        if fault == "limit" and sum(job["state"] in LIVE for job in jobs.values()) < 2:
            fault = ""
        if fault in ("", "late", "hang"):
            work = {"sbatch": sbatch, "squeue": squeue, "scancel": scancel, "sinfo": lambda *_: ["hidden*"]}
            lines = list(work[command](jobs, words)) if command in work else []
        call = {"command": command, "words": words, "time": time.time(), "ps": list(command_lines())}
        with (folder / "calls.jsonl").open("a") as calls:
            print(json.dumps(call), file=calls)
    with suppress(FileNotFoundError):
        while fault in ("hang", "stall") and fault == (folder / f"{command}.fault").read_text():
            time.sleep(0.05)
    if fault in COMPLAINTS:
        sys.exit(f"{command}: error: {COMPLAINTS[fault]}")
    if command in ("scontrol", "sacct", "sacctmgr", "sshare"):
        sys.exit(f"{command}: error: not on this site")
    if command in ("srun", "site-mpiexec"):
        launch(words)
    sys.stdout.writelines(f"{line}\n" for line in lines)


if __name__ == "__main__":
    main(*sys.argv[1:])
