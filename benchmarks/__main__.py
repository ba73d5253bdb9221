"""Measures speed and memory side by side, and prints a Markdown table. Use an otherwise idle machine."""

import argparse
import os
import platform
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

# Read when numpy loads. Idle BLAS threads spin, which would count as time of the L-BFGS-B baseline.
for _library in ("OMP", "OPENBLAS", "MKL"):
    os.environ[f"{_library}_NUM_THREADS"] = "1"

PARTS = (
    "kernel",
    "automaton",
    "ensemble",
    "infinite",
    "particles",
    "rods",
    "flips",
    "ring",
    "release",
    "profiles",
    "memory",
    "stage",
    "runs",
    "make",
    "aggregate",
)


def _machine() -> str:
    processor, description = platform.machine(), Path("/proc/cpuinfo")
    if description.exists():
        names = (line for line in description.read_text().splitlines() if line.startswith("model name"))
        processor = next(names, processor).split(": ")[-1]
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "scipy"))
    return f"{processor}, {os.cpu_count()} cores; Python {platform.python_version()}, {libraries}"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="the parts to measure")
    parser.add_argument("--batch-size", type=int, default=10_000, help="of the jobs of the part `stage`")
    arguments = parser.parse_args()
    if arguments.batch_size < 2:
        parser.error(f"--batch-size must be at least 2, got {arguments.batch_size}")

    from benchmarks import (
        aggregate,
        automaton,
        ensemble,
        flips,
        infinite,
        infinite_particles,
        kernel,
        memory,
        profiles,
        released_snapshot,
        ring,
        rods,
        runs,
        stage,
        table,
    )

    rows = []
    with tempfile.TemporaryDirectory(prefix="solitongas-bench-") as scratch:
        # Generators: a part runs only when its rows are asked for.
        parts = {
            "kernel": kernel.measure(),
            "automaton": automaton.measure(),
            "ensemble": ensemble.measure(),
            "infinite": infinite.measure(Path(scratch, "infinite")),
            "particles": infinite_particles.measure(Path(scratch, "particles")),
            "rods": rods.measure(),
            "flips": flips.measure(),
            "ring": ring.measure(),
            "release": released_snapshot.measure(Path(scratch, "release")),
            "profiles": profiles.measure(),
            "stage": stage.measure(Path(scratch, "stage"), arguments.batch_size),
            "runs": runs.measure(Path(scratch, "runs"), runs.RUNS),
            "make": runs.measure(Path(scratch, "make"), runs.WHOLE_MAKE),
            "aggregate": aggregate.measure(Path(scratch, "aggregate")),
            "memory": memory.measure(Path(scratch, "memory")),
        }
        for name in dict.fromkeys(arguments.only):
            for row in parts[name]:
                print(f"{name}: {row.measure}: {row.result}", file=sys.stderr, flush=True)
                rows.append(row)
    print(f"\n{table.markdown(rows)}\n\n{_machine()}")


if __name__ == "__main__":
    main()
