"""Puts the figures and tables of the large runs into docs/validation.md. `make validation` calls it."""

import io
import json
import sys
from pathlib import Path

import late_times
from PIL import Image

from solitongas import layout
from solitongas.figures.tables import Run

FOLDER = Path(__file__).parent
PAGE = FOLDER.with_suffix(".md")
WIDTH, COLOURS = 1000, 64


def save_small(png: bytes, name: str) -> None:
    image = Image.open(io.BytesIO(png)).convert("RGB")
    image.thumbnail((WIDTH, 10 * WIDTH), Image.Resampling.LANCZOS)
    image.quantize(COLOURS, Image.Quantize.FASTOCTREE).save(FOLDER / f"{name}.png", optimize=True)


def markdown(rows: list[list[str]]) -> str:
    lines = ["| " + " | ".join(str(cell).replace("|", r"\|") for cell in row) + " |" for row in rows]
    return "\n".join([lines[0], "|---" * len(rows[0]) + "|", *lines[1:]])


def claims_of(run: Run) -> list[dict]:
    return json.loads(run.layout.claims.read_text(encoding="utf-8"))


def claims_table(run: Run) -> list[list[str]]:
    rows = [["", "claim", "verdict", "deciding check", "predicted", "measured"]]
    for claim in claims_of(run):
        for number, entry in ((claim["number"], claim), ("", claim["beside"])):
            if entry is None:
                continue
            numbers = [entry["reason"], "", ""]
            if entry["measured"] is not None:
                numbers = [
                    f"{entry['quantity']}; Δ = {entry['delta']:g}, {entry['window']}",
                    "not " * entry["differs"] + f"{entry['predicted']:.4g}".replace("-", "−"),
                    late_times.with_error(entry["measured"], entry["error"]),
                ]
            rows.append([number, entry["statement"], f"**{entry['verdict']}**", *numbers])
    return rows


def cutoff_table(run: Run) -> list[list[str]]:
    scanned = [claim for claim in claims_of(run) if claim["by_cutoff"]]
    rows = [["cutoff", *(f"claim {claim['number']}" for claim in scanned)]]
    for scans in zip(*(claim["by_cutoff"] for claim in scanned), strict=True):
        cells = []
        for scan in scans:
            # One check for each Δ: the first, which for claims 13 and 14 is the excess kurtosis.
            firsts = {check["delta"]: check for check in reversed(scan["checks"])}
            values = [late_times.with_error(c["measured"], c["error"]) for _, c in sorted(firsts.items())]
            cells.append(f"{scan['verdict']}: {'; '.join(values)}")
        rows.append([late_times.cutoff_label(run, scans[0]["cutoff"]), *cells])
    return rows


def main(paper: Run, long: Run, *variants: Run) -> None:
    for name in layout.FIGURES:
        save_small(paper.layout.figure(name, "png").read_bytes(), name)
    runs = sorted([long, *variants], key=lambda run: run.config.s_max)
    save_small(late_times.recipe(runs).files(long)["png"], "late_times")
    tables = {
        "paper claims": claims_table(paper),
        "paper cutoffs": cutoff_table(paper),
        "long claims": claims_table(long),
        "long cutoffs": cutoff_table(long),
        "skewness": late_times.skewness_table(runs),
        "total": late_times.total_table(runs),
    }
    page = PAGE.read_text(encoding="utf-8")
    for name, rows in tables.items():
        start = page.index("\n", page.index(f"<!-- {name} -->"))
        page = f"{page[:start]}\n\n{markdown(rows)}\n\n{page[page.index('<!-- end -->', start) :]}"
    PAGE.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main(*(Run(layout.Layout(Path(output))) for output in sys.argv[1:]))
