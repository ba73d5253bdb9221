"""Puts the figures and tables of the large runs into the validation page. `make validation` calls it.

The text around the tables is not renewed, so read it again.
"""

import re
from pathlib import Path

import late_times
import particles
from PIL import Image

from solitongas import figures
from solitongas.figures.tables import RunTables
from solitongas.report.notation import number

FOLDER = Path(__file__).parent
PAGE = FOLDER.with_suffix(".md")
COLOURS = 128
# A mean, or a letter with an index.
_FORMULA = re.compile(r"⟨[^⟩]*⟩|\b[A-Za-zσ](?:_\w+|\^\w+|\^\([^)]*\))")
_TEX = str.maketrans(
    {
        "⟨": r"\langle{}",
        "⟩": r"\rangle",
        "δ": r"\delta{}",
        "σ": r"\sigma",
        "|": r"\vert{}",
        "²": "^2",
        "−": "-",
    }
)


def save_small(path: Path) -> None:
    image = Image.open(path).convert("RGB")
    image.quantize(COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        FOLDER / path.name, optimize=True
    )


def markdown(rows: list[list[str]]) -> str:
    lines = ["| " + " | ".join(str(cell).replace("|", r"\|") for cell in row) + " |" for row in rows]
    return "\n".join([lines[0], "|---" * len(rows[0]) + "|", *lines[1:]])


def typeset(text: str) -> str:
    """The formulas in a text of claims.json, as TeX."""

    def tex(formula: re.Match[str]) -> str:
        grouped = re.sub(r"\^\((.*)\)", r"^{\1}", formula[0].translate(_TEX))
        return "$" + re.sub(r"([_^])([A-Za-z]{2,})", r"\1\\mathrm{\2}", grouped) + "$"

    return _FORMULA.sub(tex, text).replace("$/$", "/")


def _deciding_check(finding: dict) -> list[str]:
    if finding["measured"] is None or not finding["error"]:
        return [finding["verdict"], finding["reason"], "", "", ""]
    return [
        finding["verdict"],
        typeset(finding["quantity"]),
        late_times.with_error(finding["measured"], finding["error"]) + " (rough)" * finding["rough"],
        "not " * finding["differs"] + number(finding["predicted"]),
        number(finding["tolerance"], 2),
    ]


def verdict_table(run: RunTables) -> list[list[str]]:
    rows = [["claim", "verdict", "deciding check", "measured", "predicted", "tolerance"]]
    for claim in run.reader.claims():
        is_papers = claim["definition"] == "paper"
        name = f"{claim['number']}{'' if is_papers else ' (ours)'}. {typeset(claim['statement'])}"
        rows.append([name, *_deciding_check(claim)])
        if is_papers and claim["spin_field"]:
            rows.append([f"{claim['number']}, spin field", *_deciding_check(claim["spin_field"])])
    return rows


def main() -> None:
    paper = late_times.run("paper")
    drawn = [paper.layout.figure(name, "png") for name in figures.for_run(paper.config)]
    drawn += [late_times.run("domain-wall").layout.figure("domain_wall", "png")]
    drawn += [Path("results-spin-wall/spin_walls.png"), Path("results-flips/flips.png")]
    for path in [*drawn, late_times.FIGURE, *particles.FIGURES]:
        save_small(path)
    tables = {
        "verdicts": verdict_table(paper),
        "spins": late_times.spin_table(),
        "gaps": particles.gap_table(),
    }
    page = PAGE.read_text(encoding="utf-8")
    for name, rows in tables.items():
        before, mark, rest = page.partition(f"<!-- {name} -->")
        page = f"{before}{mark}\n\n{markdown(rows)}\n\n{rest[rest.index('<!-- end -->') :]}"
    PAGE.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()
