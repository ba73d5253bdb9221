"""report.html as a browser shows it, at the widths of a desktop and a phone."""

import json
import shutil

import pytest
from default_run import FIGURES
from figures.browser import CHROMIUM, evaluate
from stage_runs import layout_of

from solitongas.config.fields import KEYS

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="needs chromium on the PATH")

WIDTHS = (1280, 360)
READ_PAGE = """page => {
    const all = (selector, root = page) => [...root.querySelectorAll(selector)];
    const texts = (selector, root) => all(selector, root).map(element => element.innerText);
    all('details').forEach(details => details.open = true);
    return {
        overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
        sections: texts('h2'),
        images: all('img').map(image => [image.naturalWidth, image.width]),
        links: all('a').map(link => link.getAttribute('href')),
        ids: all('[id]').map(element => element.id),
        parameters: Object.fromEntries(all('#parameters dl div').map(pair => texts('dt, dd', pair))),
        overview: all('.overview tbody tr')
            .map(row => all('td', row).slice(1).map(cell => texts('.verdict', cell).join())),
        claims: all('.claim').map(claim => ({
            verdict: texts('h3 .verdict', claim),
            measured: texts(':scope > dl .measured', claim),
            checks: texts(':scope > details .verdict', claim),
            beside: texts('.beside h4 .verdict', claim),
            spins: texts('.spins h4 .verdict', claim),
            cutoffs: texts('.cutoffs li .verdict', claim),
        })),
    };
}"""


@pytest.fixture(scope="module")
def views(drawn_paper, tmp_path_factory):
    """Of a copy that has no other file of the run beside it."""
    folder = tmp_path_factory.mktemp("browser")
    page = shutil.copy(layout_of(drawn_paper[0]).report, folder / "alone.html")
    return dict(zip(WIDTHS, evaluate(page, WIDTHS, READ_PAGE, folder), strict=True))


@pytest.mark.parametrize("width", WIDTHS)
def test_the_page_fits_the_screen_and_shows_every_figure(views, width):
    view = views[width]
    assert view["sections"] == ["Verdicts", "Figures", "Parameters", "Versions", "Run time"]
    assert view["overflow"] == 0
    assert len(view["images"]) == len(FIGURES)
    assert all(natural > 500 and width / 2 < shown < width for natural, shown in view["images"])


def test_the_verdicts_are_those_of_the_claims(views, drawn_paper):
    claims = json.loads(layout_of(drawn_paper[0]).claims.read_text(encoding="utf-8"))
    shown_claims = views[WIDTHS[-1]]["claims"]
    for claim, shown in zip(claims, shown_claims, strict=True):
        assert shown["verdict"] == [claim["verdict"]]
        assert shown["beside"] == ([claim["beside"]["verdict"]] if claim["beside"] else [])
        if claim["measured"] is not None:
            value, error = map(float, shown["measured"][0].replace("−", "-").split(" ± "))
            assert value == pytest.approx(claim["measured"], abs=claim["error"] / 10)
            assert error == pytest.approx(claim["error"], rel=0.06)
            assert shown["checks"] == [check["verdict"] for check in claim["checks"]]
            assert shown["cutoffs"] == [finding["verdict"] for finding in claim["by_cutoff"]]
    assert any(shown["cutoffs"] for shown in shown_claims)


def test_the_overview_has_both_verdicts(views, drawn_paper):
    claims = json.loads(layout_of(drawn_paper[0]).claims.read_text(encoding="utf-8"))
    view = views[WIDTHS[0]]
    for claim, (papers, spins), card in zip(claims, view["overview"], view["claims"], strict=True):
        assert papers == (claim["verdict"] if claim["number"] < 18 else "")
        assert spins == (
            claim["spin_field"]["verdict"] if claim["number"] in (12, 13, 14, 16, 17, 18) else ""
        )
        assert card["spins"][:1] == ([spins] if papers and spins else [])


def test_every_link_leads_somewhere(views, drawn_paper):
    view, root = views[WIDTHS[0]], layout_of(drawn_paper[0]).root
    targets = {f"#{name}" for name in view["ids"]} | {
        path.relative_to(root).as_posix() for path in root.rglob("*")
    }
    assert set(view["links"]) - targets == {"https://arxiv.org/abs/2603.02171"}
    assert "tables/structure_factor.csv" in view["links"]


def test_text_from_the_config_stays_text(views, drawn_paper):
    view, config = views[WIDTHS[0]], drawn_paper[0]
    assert view["parameters"]["launcher"] == config.launcher
    assert view["parameters"]["output"] == config.output
    assert "injected" not in view["ids"]
    assert set(view["parameters"]) == set(KEYS) - {"point_charges", "tagged_count"}  # of the infinite gas
