"""From the bytes of a config file, as any editor saves them, to text that YAML can read."""

import json
import re
from pathlib import Path

from solitongas.config.quoting import located, quoted
from solitongas.errors import InputError

MAX_FILE_BYTES = 2_000_000
UNDECODABLE = "\N{REPLACEMENT CHARACTER}"

_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ufffe\uffff]")
_TAB_INDENT = re.compile(r"^ *\t.*", re.MULTILINE)
_LINE_WITHOUT_VALUE = re.compile(r"^(?:[^\S\n]++(?:#.*)?|#.*)$", re.MULTILINE)
_NO_BREAK_SPACE_AFTER_KEY = re.compile(r"^([\w -]++:)[\u00a0\u202f]", re.MULTILINE)


def read_text(path: Path) -> str:
    """The file's text with comment lines emptied, so that line numbers stay those of the file."""
    with located(str(path)):
        content = _read_bytes(path)
    # Byte-order marks and UTF-16 are told apart as in JSON. Bytes of a legacy code page become
    # UNDECODABLE, which is harmless in a comment and refused in a value.
    text = content.decode(json.detect_encoding(content), errors="replace")
    text = re.sub(r"\r\n?", "\n", text).replace("\ufeff", "").rstrip("\x1a")
    text = _LINE_WITHOUT_VALUE.sub("", text)
    text = _NO_BREAK_SPACE_AFTER_KEY.sub(r"\1 ", text)
    for pattern, problem in (
        (_CONTROL_CHARACTER, "a config is plain text, but this has the control character"),
        (_TAB_INDENT, "indent with spaces, not with a tab:"),
    ):
        if match := pattern.search(text):
            line = text.count("\n", 0, match.start()) + 1
            with located(f"{path}, line {line}"):
                raise InputError(f"{problem} {quoted(match[0])}")
    return text


def _read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError("no such config file; `solitongas init` writes one") from None
    except OSError as error:
        raise InputError(f"cannot read the config: {error.strerror}") from None
    if len(content) > MAX_FILE_BYTES:
        raise InputError(
            f"a config file may have at most {MAX_FILE_BYTES // 10**6} MB, and this one has more"
        )
    return content
