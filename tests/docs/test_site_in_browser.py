"""The site that `make docs` has built, in a browser with no network."""

import re
from pathlib import Path

import pytest
from figures.browser import CHROMIUM, evaluate

SITE = Path(__file__).parents[2] / "build" / "site"
PAGES = sorted(page for page in SITE.rglob("*.html") if "_static" not in page.parts)
pytestmark = [pytest.mark.slow, pytest.mark.skipif(not PAGES, reason="`make docs` has not been run")]

PROBLEMS = """page => {
    const all = selector => [...page.querySelectorAll(selector)];
    const start = element => element.textContent.slice(0, 60);
    return [
        // On a phone the theme cuts off what sticks out of the article, so the page's width is not enough.
        // Headings have a margin of -8 pixels.
        ...all('html, article').filter(box => box.scrollWidth > box.clientWidth + 8)
            .map(box => `${box.tagName} is ${box.scrollWidth} wide in ${box.clientWidth}`),
        ...all('.math').filter(math => !math.querySelector('mjx-container')).map(start),
        ...all('mjx-merror, mjx-mtext[style*=red]').map(error => error.outerHTML.slice(0, 200)),
        ...all('img').filter(image => !image.naturalWidth).map(image => image.src),
    ];
}"""


def test_nothing_is_fetched_from_the_network():
    remote = re.compile(r'<(?:script|link|img)[^>]*(?:src|href)="(?:https?:)?//')
    assert [page.name for page in PAGES if remote.search(page.read_text(encoding="utf-8"))] == []


def test_the_tutorial_offers_its_notebook():
    link = re.search(r'href="([^"]*\.ipynb)"', (SITE / "docs/tutorial.html").read_text(encoding="utf-8"))
    assert (SITE / "docs" / link[1]).read_bytes() == (SITE.parent / "tutorial.ipynb").read_bytes()


@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")
def test_pages_fit_and_show_their_equations_and_pictures(tmp_path):
    # All in frames of one page, since starting the browser is what takes time.
    frames = [(page, width) for page in PAGES for width in (360, 1280)]
    tags = (f'<iframe src="{page.as_uri()}" width="{width}" height="800"></iframe>' for page, width in frames)
    (tmp_path / "all.html").write_text("".join(tags), encoding="utf-8")
    each = f"all => [...all.querySelectorAll('iframe')].map(frame => ({PROBLEMS})(frame.contentDocument))"
    [found] = evaluate(tmp_path / "all.html", [1300], each, tmp_path)
    assert {frame: problems for frame, problems in zip(frames, found, strict=True) if problems} == {}
