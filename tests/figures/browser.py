"""Opens a page in headless Chromium, with no network, and reads back what it has laid out."""

import html
import json
import os
import re
import shutil
import subprocess

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
_FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--allow-file-access-from-files",
]


def evaluate(page, widths, function, folder):
    """The results of a JavaScript function of the document, with the page in frames of these widths."""
    frames = "".join(
        f'<iframe src="{page.as_uri()}" width="{width}" height="800"></iframe>' for width in widths
    )
    results = f"[...document.querySelectorAll('iframe')].map(frame => ({function})(frame.contentDocument))"
    harness = folder / "harness.html"
    harness.write_text(
        f'<!DOCTYPE html><meta charset="utf-8">{frames}<output></output><script>'
        f"onload = () => document.querySelector('output').textContent = JSON.stringify({results})</script>",
        encoding="utf-8",
    )
    command = [CHROMIUM, *_FLAGS, f"--user-data-dir={folder / 'profile'}", "--dump-dom", harness.as_uri()]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--no-sandbox")  # Chromium does not start as root otherwise
    dumped = subprocess.run(command, capture_output=True, encoding="utf-8", check=True, timeout=300).stdout
    return json.loads(html.unescape(re.search("<output>(.*)</output>", dumped, re.DOTALL)[1]))
