"""The commented config and the reference of keys, both written from the schema."""

import textwrap
from typing import Any

from solitongas.config.fields import KEYS, SIZED_KEYS, Fields
from solitongas.config.quoting import short_number

REGENERATE = "python -m solitongas.config > config/README.md"

_REFERENCE = """\
# Config keys

<!-- Generated from src/solitongas/config/ by: {regenerate} -->

A config is a flat YAML file that names only what it changes, and `--config key=value` overrides it.
[Plug-ins](../docs/plugins.md#keys-of-your-own) can add keys.

| key | default | allowed | meaning |
|---|---|---|---|
{rows}

## Configs in this folder

| file | what it runs |
|---|---|
| `config.yaml` | The defaults, which are the paper's parameters. |
| `dry-run.yaml` | A small gas that tries the whole workflow. |
| `paper.yaml` | The defaults with 100,000 realisations. |
| `long.yaml` | An open sample up to t = 1e6. |
| `longer.yaml` | The spin field at Δ = 1 up to t = 1e7. |
| `infinite.yaml` | The infinite gas at Δ = 1, up to t = 1e12. |
| `infinite-diffusive.yaml` | The same at Δ = 8, up to t = 1e10. |
| `particles/` | Tagged particles and point charges in the infinite gas. |
| `domain-wall.yaml` | Two fillings side by side. |
| `spin-wall.yaml` | Opposite magnetisations side by side. |
| `sweep.yaml` | Five values of Δ, from superdiffusion to diffusion. |
| `low-filling.yaml` | Ballistic transport below half filling. |
| `hard-rods.yaml` | Hard rods with Maxwellian velocities. |
| `box-ball.yaml` | The box-ball system. |

## Accepted forms

Keys may be in any letter case, with `-` for `_`. Numbers may be written as `4e2` or `100_000`, and a list
needs no brackets. A leading `~/` is the home folder. Save the file as UTF-8, and indent with spaces.
"""


def key_reference() -> str:
    """The text of config/README.md."""
    rows = [
        f"| `{key}` | `{_default(key)}` | {_allowed(key)} | {field.description} |"
        for key, field in KEYS.items()
    ]
    return _REFERENCE.format(regenerate=REGENERATE, rows="\n".join(rows))


def commented_template() -> str:
    """A config that sets every key to its default, under a comment that explains it."""
    blocks = [
        "# Run this file with `solitongas run FILE`. Every value is the default: any key can be left out."
    ]
    for key, field in KEYS.items():
        lines = textwrap.wrap(str(field.description), 100, initial_indent="# ", subsequent_indent="# ")
        if (allowed := _allowed(key)) != "text":
            lines.append(f"# Allowed: {allowed}.")
        blocks.append("\n".join([*lines, f"{key}: {_default(key)}"]))
    return "\n\n".join(blocks) + "\n"


def _default(key: str) -> str:
    return _as_yaml(None if key in SIZED_KEYS else KEYS[key].default)


def _as_yaml(value: object) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_as_yaml, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return "null" if value is None else str(value).removesuffix(".0")


def _allowed(key: str) -> str:
    schema = Fields.model_json_schema()["properties"][key]
    whole, *others = schema.get("anyOf", [schema])
    item, is_list = whole.get("items") or whole.get("prefixItems", [whole])[0], whole["type"] == "array"
    if "enum" in item:
        return " or ".join(item["enum"])
    if item["type"] == "boolean":
        return "true or false"
    if item["type"] == "string":
        return f"up to {whole['maxItems']} files" if is_list else "text"
    noun = "integer" if item["type"] == "integer" else "number"
    if not is_list:
        return f"integer {_range(item)}" if noun == "integer" else _range(item)
    fewest, most = whole.get("minItems"), whole.get("maxItems")
    count = "" if most is None else f"{most} " if fewest == most else f"up to {most} "
    return ", or ".join(
        [f"{count}{noun}s {_range(item)}", *(each["const"] for each in others if "const" in each)]
    )


def _range(limits: dict[str, Any]) -> str:
    highest = short_number(limits["maximum"])
    if "exclusiveMinimum" in limits:
        return f"above {short_number(limits['exclusiveMinimum'])}, up to {highest}"
    return f"from {short_number(limits['minimum'])} to {highest}"
