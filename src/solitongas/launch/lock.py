"""One run per output folder, with nothing to unlock after a kill.

A run writes a claim and keeps its time fresh, then looks for claims of other live runs. This needs no file
locks, which cluster file systems often lack or keep to one node. On the owner's own machine, its file lock
or its process id tells at once whether it lives.
"""

import fcntl
import json
import os
import random
import socket
import threading
import time
import uuid
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import psutil

from solitongas.errors import LaunchError

HEARTBEAT_SECONDS = 10
SILENCE_SECONDS = 60
_ATTEMPTS = 4


class RunLock:
    def __init__(self, output: Path) -> None:
        self._output = output
        self._claim = output / ".snakemake" / "claims" / f"{uuid.uuid4().hex}.json"
        self._released = threading.Event()
        self._file: IO[str] | None = None

    def acquire(self) -> None:
        self._claim.parent.mkdir(parents=True, exist_ok=True)
        for _ in range(_ATTEMPTS):
            self._write_claim()
            rival = self._live_rival()
            if rival is None:
                # The thread also keeps this object, and so its file lock, alive.
                threading.Thread(target=self._beat, daemon=True).start()
                return
            # Two runs that start together see each other. A random pause lets one of them win.
            self._withdraw_claim()
            time.sleep(random.uniform(0, 0.1))
        raise LaunchError(f"another run is writing to {self._output}: {rival}")

    def require_free(self) -> None:
        """Raise an error if another run holds the folder, without keeping it for this one."""
        if self._claim.parent.is_dir():
            self.acquire()
            self.release()

    def release(self) -> None:
        self._released.set()
        self._withdraw_claim()

    def _write_claim(self) -> None:
        self._file = self._claim.open("w")
        process = {"host": socket.gethostname(), "pid": os.getpid(), "started": _start_time(os.getpid())}
        proofs = {"machine": _machine(), "pids": _pid_namespace(), "locked": _lock(self._file, fcntl.LOCK_EX)}
        self._file.write(json.dumps(process | proofs))
        self._file.flush()
        os.fsync(self._file.fileno())

    def _withdraw_claim(self) -> None:
        if self._file:
            self._file.close()
        self._claim.unlink(missing_ok=True)

    def _beat(self) -> None:
        while not self._released.wait(HEARTBEAT_SECONDS):
            with suppress(OSError):
                os.utime(self._claim)

    def _live_rival(self) -> str | None:
        """Describe another live run, and clear the claims of dead ones."""
        # Both times come from the file server, whose clock need not be ours.
        now = self._claim.stat().st_mtime
        for claim in self._claim.parent.glob("*.json"):
            if claim == self._claim:
                continue
            try:
                # A copy may carry any time, a future one too.
                silence = abs(now - claim.stat().st_mtime)
                owner = json.loads(claim.read_text())
                is_alive = _is_alive(owner, claim)
            except FileNotFoundError:
                continue
            except ValueError:
                # Its owner was killed while writing it, or is writing it and will then see our claim.
                continue
            process = f"process {owner['pid']} on {owner['host']}"
            if is_alive:
                return f"{process}. Wait for it, stop it, or choose another output."
            if is_alive is None and silence < SILENCE_SECONDS:
                return f"{process}. If it was killed, try again in {SILENCE_SECONDS} s."
            claim.unlink(missing_ok=True)
        return None


def _is_alive(owner: dict[str, Any], claim: Path) -> bool | None:
    """Whether the run that wrote a claim is alive, or None if only the claim's age can tell."""
    if owner.get("machine") != _machine():
        return None
    if owner["locked"]:
        with claim.open() as file:
            if (is_free := _lock(file, fcntl.LOCK_SH)) is not None:
                return not is_free
    if owner["pids"] != _pid_namespace():
        return None
    started = _start_time(owner["pid"])
    # The start time tells a reused id from the owner. It shifts a little when the clock is set.
    return started is not None and abs(started - (owner["started"] or started)) < 5


def _lock(file: IO[str], kind: int) -> bool | None:
    """Whether the lock was taken, or None on a file system without locks."""
    try:
        fcntl.flock(file, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError:
        return None
    return True


def _machine() -> str:
    """An id of this machine that all its containers share, whatever host name each of them has."""
    with suppress(OSError):
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    return socket.gethostname()


def _pid_namespace() -> str:
    with suppress(OSError):
        return str(Path("/proc/self/ns/pid").readlink())
    return ""


def _start_time(pid: int) -> float | None:
    with suppress(psutil.Error):
        process = psutil.Process(pid)
        return None if process.status() == psutil.STATUS_ZOMBIE else process.create_time()
    return None
