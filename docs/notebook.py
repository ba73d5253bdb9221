"""Runs the code of the tutorial and the gallery as notebooks. As a script, renews what both pages show."""

import base64
import io
import re
import tempfile
from pathlib import Path

import nbformat
from nbformat import v4
from PIL import Image

TUTORIAL, GALLERY = (Path(__file__).with_name(name) for name in ("tutorial.md", "gallery.md"))
# A block of code, then what it prints and what it draws, if the page shows those.
STEP = re.compile(
    r"```python\n(?P<code>(?s:.*?))\n```\n"
    r"(?:\n```text\n(?P<printed>(?s:.*?))```\n)?"
    r"(?:\n!\[.*\]\((?P<picture>.*)\)\n)?"
)
_FILE_NAME = re.compile(r"\A# (\w+\.py)$", re.MULTILINE)
_LINK_TO_A_PAGE = re.compile(r"\[([^]]+)\]\((?!https:)([^)]+)\)")


def convert(page: str) -> nbformat.NotebookNode:
    """The notebook, not yet run. A block that starts with a file's name as a comment writes that file."""
    cells, position = [], 0
    for step in STEP.finditer(page):
        cells += _prose(page[position : step.start()])
        cells.append(v4.new_code_cell(_FILE_NAME.sub(r"%%writefile \1", step["code"])))
        position = step.end()
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return v4.new_notebook(cells=cells + _prose(page[position:]), metadata={"kernelspec": kernel})


def _prose(text: str) -> list[nbformat.NotebookNode]:
    # A notebook travels without the other pages, so it names them in place of linking to them.
    text = _LINK_TO_A_PAGE.sub(
        lambda link: f"{link[1]} (`{('docs/' + link[2]).removeprefix('docs/../')}`)", text
    )
    return [v4.new_markdown_cell(part.strip()) for part in re.split(r"\n(?=## )", text) if part.strip()]


def execute(page: str, folder: Path) -> list[tuple[str, list[bytes]]]:
    """What each block prints and draws in a Jupyter kernel of this Python that works in `folder`."""
    from jupyter_client import AsyncKernelManager
    from jupyter_client.kernelspec import KernelSpecManager
    from nbclient import NotebookClient

    # The path of a socket has to be short. Without folders to search, no other Python's kernel is found.
    with tempfile.TemporaryDirectory() as sockets:
        kernels = KernelSpecManager(kernel_dirs=[])
        manager = AsyncKernelManager(transport="ipc", ip=f"{sockets}/kernel", kernel_spec_manager=kernels)
        client = NotebookClient(convert(page), km=manager, timeout=600)
        cells = client.execute(cwd=str(folder), cleanup_kc=True).cells
    return [
        (
            "".join(output.text for output in cell.outputs if output.get("name") == "stdout"),
            [base64.b64decode(output.data["image/png"]) for output in cell.outputs if _is_picture(output)],
        )
        for cell in cells
        if cell.cell_type == "code"
    ]


def _is_picture(output: nbformat.NotebookNode) -> bool:
    return "image/png" in output.get("data", {})


def _save_small(picture: bytes, path: Path) -> None:
    """A palette takes a third of the bytes."""
    Image.open(io.BytesIO(picture)).convert("RGB").quantize(64, Image.Quantize.MAXCOVERAGE).save(
        path, optimize=True
    )


def renew(path: Path) -> None:
    page = path.read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder:
        steps = list(zip(STEP.finditer(page), execute(page, Path(folder)), strict=True))
    for step, (printed, pictures) in reversed(steps):
        if step["picture"]:
            [picture] = pictures
            _save_small(picture, path.parent / step["picture"])
        if step["printed"]:
            page = page[: step.start("printed")] + printed + page[step.end("printed") :]
    path.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    renew(TUTORIAL)
    renew(GALLERY)
