"""Puts the figures and tables of the large runs into the validation pages. `make validation` calls it."""

import io
import sys
from pathlib import Path

import late_times
from PIL import Image

from solitongas import figures
from solitongas.figures.tables import RunTables
from solitongas.storage import layout

FOLDER = Path(__file__).parent
PAGES = FOLDER.with_suffix(".md"), FOLDER.with_name("validation-details.md")
COLOURS = 128


def save_small(png: bytes, name: str) -> None:
    image = Image.open(io.BytesIO(png)).convert("RGB")
    image.quantize(COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        FOLDER / f"{name}.png", optimize=True
    )


def markdown(rows: list[list[str]]) -> str:
    lines = ["| " + " | ".join(str(cell).replace("|", r"\|") for cell in row) + " |" for row in rows]
    return "\n".join([lines[0], "|---" * len(rows[0]) + "|", *lines[1:]])


def summary_table(run: RunTables, page: str) -> list[list[str]]:
    """The verdicts are the run's. The sentences stay as the page has them, so read them again."""
    block = page[page.index("<!-- summary -->") :].partition("<!-- end -->")[0]
    sentences = [line.removesuffix(" |").rpartition(" | ")[2] for line in block.strip().splitlines()[4:]]
    rows = [["claim", "the paper's definition", "spin field", "what we find"]]
    for claim, sentence in zip(run.reader.claims(), sentences, strict=True):
        papers = claim["verdict"] if claim["definition"] == "paper" else ""
        spins = claim["spin_field"]["verdict"] if claim["spin_field"] else ""
        rows.append([f"{claim['number']}. {claim['statement']}", papers, spins, sentence.replace(r"\|", "|")])
    return rows


def _variants(claim: dict) -> list[tuple[str, dict | None]]:
    spins = claim["spin_field"] if claim["definition"] == "paper" else None
    return [
        (str(claim["number"]), claim),
        ("beside", claim["beside"]),
        ("spin field", spins),
        ("beside", spins and spins["beside"]),
    ]


def claims_table(run: RunTables) -> list[list[str]]:
    rows = [["claim", "verdict", "deciding check", "predicted", "measured"]]
    for claim in run.reader.claims():
        for number, entry in _variants(claim):
            if entry is None:
                continue
            numbers = [entry["reason"], "", ""]
            if entry["measured"] is not None:
                numbers = [
                    f"{entry['quantity']}; Δ = {entry['delta']:g}, {entry['window']}",
                    "not " * entry["differs"] + f"{entry['predicted']:.4g}".replace("-", "−"),
                    late_times.with_error(entry["measured"], entry["error"]),
                ]
            rows.append([number, entry["verdict"], *numbers])
    return rows


def cutoff_table(run: RunTables) -> list[list[str]]:
    scanned = [claim for claim in run.reader.claims() if claim["by_cutoff"]]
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


def main(paper: RunTables, wall: RunTables, longer: RunTables, long: RunTables, *variants: RunTables) -> None:
    for name in figures.for_run(paper.config):
        save_small(paper.layout.figure(name, "png").read_bytes(), name)
    save_small(wall.layout.figure("domain_wall", "png").read_bytes(), "domain_wall")
    save_small(late_times.recipe(longer).files(long)["png"], "late_times")
    runs = sorted([long, *variants], key=lambda run: run.config.s_max)
    tables = {
        "summary": summary_table(paper, PAGES[0].read_text(encoding="utf-8")),
        "spins": late_times.spin_table(long, longer),
        "paper claims": claims_table(paper),
        "paper cutoffs": cutoff_table(paper),
        "long claims": claims_table(long),
        "tails": late_times.tails_table([paper, long]),
        "s_max": late_times.s_max_table(runs),
        "skewness": late_times.skewness_table(runs),
        "total": late_times.total_table(runs),
    }
    pages = {path: path.read_text(encoding="utf-8") for path in PAGES}
    for name, rows in tables.items():
        (path,) = (path for path, page in pages.items() if f"<!-- {name} -->" in page)
        before, mark, rest = pages[path].partition(f"<!-- {name} -->")
        pages[path] = f"{before}{mark}\n\n{markdown(rows)}\n\n{rest[rest.index('<!-- end -->') :]}"
    for path, page in pages.items():
        path.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    spin_walls, *outputs = map(Path, sys.argv[1:])
    save_small((spin_walls / "spin_walls.png").read_bytes(), "spin_walls")
    main(*(RunTables(layout.Layout(output)) for output in outputs))
