"""Checks the `axes` of an observable. Their names and labels go into files, tables and plots."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from solitongas.arrays import unmasked
from solitongas.errors import InputError, brief

_TAKEN = re.compile(r"delta|time|realisation|in_bulk|is_pale|(mean|variance|skewness|kurtosis)(_error)?")
# A label that is plainly a formula, blank or unprintable is taken for a mistake.
_UNFIT_LABEL = re.compile(r"\A\s*=|\A\s*\Z|[\x00-\x1f\ud800-\udfff]")


def checked_axes(axes: object) -> dict[str, list[Any]]:
    if not isinstance(axes, Mapping | None):
        raise InputError(f'axes must give each name its labels, as in {{"x": [0, 1]}}, got {brief(axes)}')
    return {name: _labels(name, labels) for name, labels in (axes or {}).items()}


def can_name_axis(name: object) -> bool:
    return isinstance(name, str) and name.isidentifier() and not _TAKEN.fullmatch(name)


def _labels(name: object, labels: object) -> list[Any]:
    if not can_name_axis(name):
        raise InputError(
            f"{brief(name)} cannot name an axis: use letters, digits and _, and no column's name"
        )
    listed = np.array(unmasked(labels), dtype=object)
    if listed.ndim != 1 or not listed.size or any(np.ndim(label) for label in listed):
        raise InputError(f"the axis {name} needs a flat list of labels, got {brief(labels)}")
    if all(isinstance(label, str) for label in listed):
        found = list(map(str, listed))
        for label in filter(_UNFIT_LABEL.search, found):
            raise InputError(f"the axis {name} has the label {label!r}, which a table cannot hold as text")
    else:
        numbers = np.array(listed.tolist())
        if numbers.dtype.kind not in "iuf" or not np.isfinite(numbers).all():
            raise InputError(f"the axis {name} needs finite numbers or text as labels, got {brief(labels)}")
        found = numbers.tolist()
    if len(set(found)) < len(found):
        raise InputError(f"the axis {name} has a label more than once: {brief(labels)}")
    return found
