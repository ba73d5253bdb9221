"""The commented config and the reference of keys, both written from the schema."""

import textwrap
from typing import Any

from solitongas.config.keys import kinds
from solitongas.config.loading import MAX_BATCHES
from solitongas.config.schema import Config
from solitongas.config.text import MAX_FILE_BYTES
from solitongas.config.values import short_number

REGENERATE = "python -m solitongas.config > config/README.md"

_REFERENCE = """\
# Config keys

<!-- Generated from src/solitongas/config/ by: {regenerate} -->

A config is a flat YAML file that names only what it changes. `solitongas init` writes one with every key
explained, and `--config key=value` overrides the file:

    solitongas run config/sweep.yaml --config realisations=1e4 "deltas=[1, 1.1]"

The keyword-only parameters of [plug-ins](../docs/plugins.md#keys-of-your-own) are keys too.

| key | default | allowed | meaning |
|---|---|---|---|
{rows}

## Configs in this folder

| file | what it runs |
|---|---|
| `config.yaml` | The default: the parameters of arXiv:2603.02171 with 10,000 realisations. |
| `dry-run.yaml` | A small gas that tries the whole workflow. |
| `paper.yaml` | The paper's parameters with 100,000 realisations. |
| `long.yaml` | An open sample up to t = 1e6. |
| `longer.yaml` | The spin field at Δ = 1 up to t = 1e7. |
| `domain-wall.yaml` | Two fillings joined at x = 0. |
| `spin-wall.yaml` | Opposite magnetisations joined at x = 0. |
| `sweep.yaml` | Five values of Δ, from superdiffusion to diffusion. |
| `low-filling.yaml` | A gas below half filling, where transport is ballistic. |
| `box-ball.yaml` | The soliton gas of the box-ball system. |

## Accepted forms

| what | forms |
|---|---|
| keys | any letter case; `-` for `_`; `realizations`, `polarization` |
| numbers | `400`, `4e2`, `100_000`, `100 000`, with or without quotes |
| true and false | `true`, `yes`, `on` or `1`, and `false`, `no`, `off` or `0`, in any letter case |
| lists | `[1, 8]`, `[1,8]`, `1, 8`, a YAML block list, or one value without brackets |
| paths | spaces, accents, quotes and `$` stand for themselves; a leading `~/` is the home folder |
| files | UTF-8, -16 or -32, with or without a byte-order mark; any code page in comments; any line ends |

## Refused

The config is checked before any job starts. A problem gives one line with the key or line, and the value.

| problem | example |
|---|---|
| an unknown or repeated key | `lenght: 100` |
| a tab as indent, or nested keys | |
| a decimal comma, or a mark that may group thousands | `deltas: 1,5`, `deltas: [1,5, 8]`, `length: 16.000` |
| a value that is not finite, or outside the allowed range | `length: .nan`, `deltas: 0.5` |
| a value with letters in a legacy code page | `output: résultats` saved as Latin-1 |
| a repeated Δ | `deltas: [1, 1.0]` |
| `velocities` that are all 0, or not `s_max` in number | |
| `right_movers` other than 0.5 between walls | |
| an open `length` that leaves no window | the message gives a length that does |
| a plug-in that is missing, or listed twice | `plugins: [front.py, ./front.py]` |
| `domain_wall` without `filling_right`, or `equilibrium` with it | |
| `spin_wall` without `polarisation`, with a `filling`, or too short for `t_max` | |
| `t_min` not below `t_max`, or either of them or `time_points` beside `times` | |
| `species_cutoff` or `shown_species` beyond `resolved_species` | `species_cutoff: 100` |
| more than {batches:,} batches | the message gives a `batch_size` that does |
| a file of more than {megabytes} MB | |
"""


def key_reference() -> str:
    """The text of config/README.md."""
    rows = [
        f"| `{key}` | `{_as_yaml(field.default)}` | {_allowed(key)} | {field.description} |"
        for key, field in Config.model_fields.items()
    ]
    return _REFERENCE.format(
        regenerate=REGENERATE, rows="\n".join(rows), batches=MAX_BATCHES, megabytes=MAX_FILE_BYTES // 10**6
    )


def commented_template() -> str:
    """A config that sets every key to its default, under a comment that explains it."""
    blocks = [
        "# Run this file with `solitongas run FILE`. Every value is the default: any key can be left out."
    ]
    for key, field in Config.model_fields.items():
        lines = textwrap.wrap(str(field.description), 100, initial_indent="# ", subsequent_indent="# ")
        if (allowed := _allowed(key)) != "text":
            lines.append(f"# Allowed: {allowed}.")
        blocks.append("\n".join([*lines, f"{key}: {_as_yaml(field.default)}"]))
    return "\n\n".join(blocks) + "\n"


def _as_yaml(value: object) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_as_yaml, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return "null" if value is None else str(value).removesuffix(".0")


def _allowed(key: str) -> str:
    kind = kinds()[key]
    if "enum" in kind.item:
        return " or ".join(kind.item["enum"])
    if kind.item["type"] == "boolean":
        return "true or false"
    if kind.item["type"] == "string":
        return f"up to {kind.whole['maxItems']} files" if kind.is_list else "text"
    noun = "whole number" if kind.item["type"] == "integer" else "number"
    if not kind.is_list:
        return f"a {noun} {_range(kind.item)}"
    fewest, most = kind.whole.get("minItems"), kind.whole.get("maxItems")
    count = "" if most is None else f"{most} " if fewest == most else f"{fewest} to {most} "
    return ", or ".join([f"{count}{noun}s {_range(kind.item)}", *kind.words])


def _range(limits: dict[str, Any]) -> str:
    highest = short_number(limits["maximum"])
    if "exclusiveMinimum" in limits:
        return f"above {short_number(limits['exclusiveMinimum'])}, up to {highest}"
    return f"from {short_number(limits['minimum'])} to {highest}"
