"""Files what a user's function returns by its own labels, if it is a pandas or xarray value."""

from typing import Any

import numpy as np

from solitongas.errors import InputError, brief
from solitongas.plugins.axes import can_name_axis, checked_axes

#: What most functions return. It has no labels.
PLAIN = {float, int, bool, np.float64, np.int64, np.ndarray}


def _own_axes(value: Any) -> list[tuple[Any, list[Any] | None]]:
    """The name and labels of each axis of an xarray or pandas object. Mere positions are no labels."""
    if hasattr(value, "dims"):
        return [(dim, value.indexes[dim].tolist() if dim in value.indexes else None) for dim in value.dims]
    return [
        (index.name, None if _counts_places(index) else index.tolist())
        for index in (value.axes if hasattr(value, "iloc") else ())
    ]


def _counts_places(index: Any) -> bool:
    """Whether it is the index that pandas supplies where none is given."""
    return index.name is None and (getattr(index, "start", None), getattr(index, "step", None)) == (0, 1)


def labels_of(value: Any) -> dict[str, list[Any]]:
    """The axes for a function that has none, from one of its values. There are none unless it has labels."""
    found: list[tuple[Any, list[Any] | None]] = []
    shape = np.shape(value)
    while isinstance(value, list | tuple) and value:
        found, value = [*found, (None, None)], value[0]
    found += _own_axes(value)
    axes: dict[str, list[Any]] = {}
    for k, (name, labels) in enumerate(found if any(labels is not None for _, labels in found) else ()):
        key = name if can_name_axis(name) and name not in axes else f"index_{k}" if k else "index"
        labels = list(range(shape[k])) if labels is None else labels
        axes[key] = labels if all(type(label) in (int, float) for label in labels) else list(map(str, labels))
    return checked_axes(axes)


def aligned(value: Any, axes: list[tuple[str, list[Any]]]) -> Any:
    """`value` in the order of `axes`."""
    if isinstance(value, list | tuple):
        return value if PLAIN.issuperset(map(type, value)) else [aligned(each, axes[1:]) for each in value]
    own = _own_axes(value)
    if len(own) != len(axes) and any(labels is not None for _, labels in own):
        raise InputError(
            "its labels do not fit its axes, or those of its first value. Use to_numpy() to go by position"
        )
    if not own or len(own) != len(axes):
        return value
    names = [name for name, _ in own]
    named = {name: names.index(name) for name, _ in axes if name in names}
    others = (k for k in range(len(own)) if k not in named.values())
    order = [named[name] if name in named else next(others) for name, _ in axes]
    result = np.asarray(value).transpose(order)
    for k, (name, wanted) in enumerate(axes):
        if (found := own[order[k]][1]) is not None:
            found = list(map(str, found)) if isinstance(wanted[0], str) else found
            places = {label: place for place, label in enumerate(found)}
            # A missing label may stand for a count of 0 or for no value, and only the user knows which.
            if len(found) != len(wanted) or places.keys() != set(wanted):
                raise InputError(
                    f"its axis {name} has the labels {brief(wanted)}, and it returned {brief(found)}. "
                    "Use reindex with a fill_value for missing ones, or to_numpy() to go by position"
                )
            result = result.take([places[label] for label in wanted], axis=k)
    return result
