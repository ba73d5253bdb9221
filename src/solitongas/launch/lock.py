"""One run per output folder, with nothing to unlock after a kill.

A run writes a claim that names its process, then looks for claims of other live processes. This needs no
file locks, which cluster file systems often lack or keep to one node.
"""

import json
import os
import random
import socket
import threading
import time
import uuid
from contextlib import suppress
from pathlib import Path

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

    def acquire(self) -> None:
        self._claim.parent.mkdir(parents=True, exist_ok=True)
        for _ in range(_ATTEMPTS):
            self._write_claim()
            rival = self._live_rival()
            if rival is None:
                threading.Thread(target=self._beat, daemon=True).start()
                return
            # Two runs that start together see each other. A random pause lets one of them win.
            self._claim.unlink()
            time.sleep(random.uniform(0, 0.1))
        raise LaunchError(f"another run is writing to {self._output}: {rival}")

    def release(self) -> None:
        self._released.set()
        self._claim.unlink(missing_ok=True)

    def _write_claim(self) -> None:
        owner = {"host": socket.gethostname(), "pid": os.getpid(), "started": psutil.Process().create_time()}
        self._claim.write_text(json.dumps(owner))

    def _beat(self) -> None:
        while not self._released.wait(HEARTBEAT_SECONDS):
            with suppress(OSError):
                os.utime(self._claim)

    def _live_rival(self) -> str | None:
        """Describe another live run, and clear the claims of dead ones."""
        # Both times come from the file server, whose clock need not be ours.
        now = self._claim.stat().st_mtime
        for claim in self._claim.parent.iterdir():
            if claim == self._claim:
                continue
            try:
                silence = now - claim.stat().st_mtime
                owner = json.loads(claim.read_text())
            except FileNotFoundError:
                continue
            except ValueError:
                # Its owner was killed while writing it, or is writing it and will then see our claim.
                continue
            process = f"process {owner['pid']} on {owner['host']}"
            if owner["host"] == socket.gethostname():
                if _is_running(owner["pid"], owner["started"]):
                    return f"{process}. Wait for it, stop it, or choose another output."
            elif silence < SILENCE_SECONDS:
                return f"{process}. If it was killed, try again in {SILENCE_SECONDS} s."
            claim.unlink(missing_ok=True)
        return None


def _is_running(pid: int, started: float) -> bool:
    try:
        process = psutil.Process(pid)
        # The start time tells a reused id from the owner. It shifts a little when the clock is set.
        return process.status() != psutil.STATUS_ZOMBIE and abs(process.create_time() - started) < 5
    except psutil.Error:
        return False
