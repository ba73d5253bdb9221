"""Fills the template."""

import base64
import json
import platform
import struct
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import jinja2

from solitongas import plugins
from solitongas.claims.catalogue import CLAIMS
from solitongas.config import plugin_keys
from solitongas.config.schema import Config
from solitongas.figures import for_run, selection
from solitongas.figures.tables import RunTables
from solitongas.figures.toolkit.style import PAGE_WIDTH, PNG_DPI
from solitongas.report import notation, usage
from solitongas.storage.layout import delta_label

_LIBRARIES = ("numpy", "scipy", "numba", "mpi4py", "h5py", "pandas", "matplotlib", "snakemake")
_VERDICTS = ("holds", "does not hold", "undecided", "does not apply")


def _versions(summary: Mapping[str, Any]) -> dict[str, str]:
    versions = {
        "solitongas": summary["package_version"],
        "file format": summary["format_version"],
        "HDF5": summary["hdf5_version"],
        "Python": platform.python_version(),
    }
    for name in _LIBRARIES:
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            versions[name] = "unknown"
    return versions


def _parameters(run: RunTables, config: Config) -> dict[str, str]:
    """Those that shaped the numbers are the ones that the statistics recorded."""
    drawn_with = plugin_keys.recorded(plugins.entries(config.plugins, "figure"), config)
    values = config.model_dump(mode="json") | drawn_with | run.summary["config"]
    hidden = config.void_keys() + (["filling"] if config.densities else [])
    shown = (item for item in values.items() if item[0] not in hidden)
    return {key: value if isinstance(value, str) else json.dumps(value) for key, value in shown}


def _depends_on_cutoff(claim: Mapping[str, Any]) -> bool:
    return len({finding["verdict"] for finding in claim["by_cutoff"]}) > 1


def _tally(findings: Iterable[Mapping[str, Any]]) -> dict[str, int]:
    counts = Counter(finding["verdict"] for finding in findings)
    return {verdict: counts[verdict] for verdict in _VERDICTS if counts[verdict]}


def _figure(name: str, recipe: object, png: bytes) -> dict[str, Any]:
    width, height = struct.unpack(">II", png[16:24])
    ordinal = name.partition("_")[0].removeprefix("fig")
    return {
        "name": name,
        "label": f"Figure {ordinal}" if ordinal.isdigit() else "Further figure",
        "recipe": recipe,
        "png": base64.b64encode(png).decode(),
        "width": width,
        "height": height,
        "percent_of_page": min(100, round(100 * width / (PAGE_WIDTH * PNG_DPI))),
    }


def render(
    run: RunTables,
    config: Config,
    pngs: Mapping[str, bytes],
    usage_records: Mapping[str, Sequence[Path]],
) -> str:
    """The page, for the top of the run's folder. `pngs` has the figures by name."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("solitongas.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        formula=notation.formula,
        number=notation.number,
        with_error=notation.with_error,
        duration=notation.duration,
        delta=delta_label,
        tally=_tally,
        relative=lambda path: path.relative_to(run.layout.root).as_posix(),
    )
    environment.tests["cutoff_dependent"] = _depends_on_cutoff
    claims, recipes = run.reader.claims(), for_run(config)
    return environment.get_template("report.html.jinja").render(
        config=run.config,
        source=run.config.source_at(),
        layout=run.layout,
        claims=[] if run.model.is_own_gas or run.model.flip_rate else claims,
        is_own_gas=run.model.is_own_gas,
        papers_count=sum(claim.is_papers for claim in CLAIMS),
        tables=run.reader.axes,
        drawing_rules=selection.RULES if any(claim["definition"] == "paper" for claim in claims) else (),
        figures=[
            _figure(name, recipes[name], png) for name, png in pngs.items() if recipes[name].is_reported(run)
        ],
        parameters=_parameters(run, config),
        samples=run.summary["aggregates"],
        versions=_versions(run.summary),
        stages=usage.by_stage(usage_records),
    )
