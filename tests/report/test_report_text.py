"""What the report says of other runs, and how it prints numbers."""

import json
import re
from pathlib import Path

import pytest
from figures.figure_runs import CASES

from solitongas import report
from solitongas.claims import rule
from solitongas.figures.tables import RunTables
from solitongas.report import notation, usage
from solitongas.results.tables import write_run
from solitongas.storage import atomic
from solitongas.storage.layout import Layout

ROOT = Path(__file__).parents[2]


def text_of(html):
    return " ".join(re.sub("<[^>]*>", " ", html).split())


@pytest.mark.parametrize("case", CASES)
def test_every_claim_is_shown_with_its_reason(run_of, config_of, case):
    page = report.render(run_of(case), config_of(case), {}, {"evolve": [ROOT / "absent.json"]})
    claims = json.loads(run_of(case).layout.claims.read_text(encoding="utf-8"))
    for claim, card in zip(claims, page.split("<article")[1:], strict=True):
        assert f">{claim['verdict']}</span></h3>" in card
        assert notation.formula(claim["reason"]) in card
    assert "None" not in page and "not recorded" in page
    assert ("does not apply</span>" in page) == (case in ("box_ball", "low_filling"))
    assert ("Verdicts" in page) == (case != "wall")


def test_the_overview_has_the_tolerances_and_counts_only_the_papers_claims(run_of, config_of, tmp_path):
    claims = run_of("paper").reader.claims()
    for claim in claims:
        claim["verdict"] = "holds" if claim["number"] > 15 else "undecided"
        if claim["spin_field"]:
            numbers = {"measured": 0.63266, "error": 0.00056, "predicted": 2 / 3, "tolerance": 0.08}
            claim["spin_field"] |= {"verdict": "holds", **numbers}
    write_run(Layout(tmp_path), run_of("paper").summary, {}, {}, claims)
    page = report.render(RunTables(Layout(tmp_path)), config_of("paper"), {}, {})
    overview, *cards = map(text_of, page.replace("&nbsp;", " ").split("<article"))
    assert "17 claims, as it defines them: holds 2 undecided 15 The 5 of them" in overview
    assert "for the spin field: holds 5 " in overview
    assert "holds 0.63266 ± 0.00056 against 0.6667, tolerance 0.08" in overview
    assert "rule was set with data in view" in cards[16]
    assert ["In the paper:" in card for card in cards] == [True] * 17 + [False]


@pytest.mark.parametrize("stored", ["stored_run_v1", "stored_run_v2"])
def test_the_claims_of_earlier_releases_are_shown_as_they_were_judged(stored):
    run = RunTables(Layout(ROOT / "tests/results" / stored))
    page = report.render(run, run.config, {}, {})
    assert page.count("<article") == len(run.reader.claims())
    assert "17 claims, as it defines them" in page and "data in view" not in page


def test_the_validation_page_opens_with_the_count_of_its_table():
    page = (ROOT / "docs/validation.md").read_text(encoding="utf-8")
    verdicts = re.findall(r"^\| \d+\. [^|]*\| ([a-z ]+) \|", page, re.MULTILINE)
    holds, fails, undecided = map(verdicts.count, (rule.HOLDS, rule.FAILS, rule.UNDECIDED))
    opening = " ".join(page.split("\n\n")[1].split())
    assert f"{len(verdicts)} claims" in opening
    assert f"{holds} hold, {fails} do not hold and {undecided} " in opening


def test_the_manual_states_the_numbers_of_the_rule():
    page = (ROOT / "docs/statistics.md").read_text(encoding="utf-8")
    words = {2: "two", 3: "three", 4: "four"}
    assert f"plus {words[rule._ERRORS_TO_HOLD]} errors" in page
    assert f"less {words[rule._ERRORS_TO_FAIL]} errors" in page
    assert f"at {words[rule.STEP_BACK]} times the time" in page


def test_verdicts_that_differ_between_cutoffs_are_pointed_out(run_of, config_of, tmp_path):
    layout = Layout(tmp_path)
    claims = json.loads(run_of("paper").layout.claims.read_text(encoding="utf-8"))
    claim = next(claim for claim in claims if claim["by_cutoff"] and claim["quantity"])
    for first, words in (("holds", "is the same at every"), ("does not hold", "depends on the")):
        for index, finding in enumerate(claim["by_cutoff"]):
            finding["verdict"] = "holds" if index else first
        write_run(layout, run_of("paper").summary, {}, {}, [claim])
        assert f"The verdict {words} species cutoff." in report.render(
            RunTables(layout), config_of("paper"), {}, {}
        )


def test_run_time_counts_the_readable_records_only(tmp_path):
    records = [tmp_path / name for name in "abcd"]
    for path, seconds in zip(records, (3, 5), strict=False):
        atomic.write_text(path, json.dumps({"seconds": seconds, "ranks": 2, "peak_mb": seconds}))
    atomic.write_text(records[2], '{"seconds": 1')
    stages = usage.by_stage({"evolve": records})
    assert stages == {"evolve": usage.StageUsage(jobs=4, recorded=2, seconds=8, core_seconds=16, peak_mb=5)}


@pytest.mark.parametrize(
    ("value", "error", "printed"),
    [
        (1.4999256, 9.61e-5, "1.499926 ± 0.000096"),
        (-0.42013, 0.1017, "−0.42 ± 0.10"),
        (1562.25, 1146.3, "1600 ± 1100"),
        (-0.0001, 0.5, "0.00 ± 0.50"),
        (2.5e-9, 1.23e-10, "2.5e−09 ± 1.2e−10"),
        (0.25, None, "0.25"),
        (None, None, "–"),
    ],
)
def test_a_value_is_rounded_to_its_error(value, error, printed):
    assert notation.with_error(value, error) == printed


def test_formulas_get_real_indices_and_keys_do_not():
    assert notation.formula("D_s < t^(−1/3), v^eff, resolved_species") == (
        "D<sub>s</sub> &lt; t<sup>−1/3</sup>, v<sup>eff</sup>, resolved_species"
    )
