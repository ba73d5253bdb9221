"""Puts what a user's function returns in the order of its axes, where it comes with labels of its own."""

from typing import Any

import numpy as np

from solitongas.errors import InputError, brief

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


def aligned(value: Any, axes: list[tuple[str, list[Any]]], unmatched: list[Any]) -> Any:
    """`value` in the order of `axes`. Labels that have no axes to go by are added to `unmatched`."""
    if isinstance(value, list | tuple):
        is_plain = PLAIN.issuperset(map(type, value))
        return value if is_plain else [aligned(each, axes[1:], unmatched) for each in value]
    own = _own_axes(value)
    if not own or len(own) != len(axes):
        unmatched += [each for each in own if each[1] is not None]
        return value
    names = [name for name, _ in own]
    named = {name: names.index(name) for name, _ in axes if name in names}
    others = (k for k in range(len(own)) if k not in named.values())
    order = [named[name] if name in named else next(others) for name, _ in axes]
    result = np.asarray(value).transpose(order)
    for k, (name, wanted) in enumerate(axes):
        if (found := own[order[k]][1]) is not None:
            places = {label: place for place, label in enumerate(found)}
            # A missing label may stand for a count of 0 or for no value, and only the user knows which.
            if len(found) != len(wanted) or places.keys() != set(wanted):
                raise InputError(
                    f"its axis {name} has the labels {brief(wanted)}, and it returned {brief(found)}. "
                    "Use reindex with a fill_value for missing ones, or to_numpy() to go by position"
                )
            result = result.take([places[label] for label in wanted], axis=k)
    return result
