"""The parameters of a `Model` as config keys."""

from collections.abc import Mapping

from solitongas.config.keys import key_name
from solitongas.config.quoting import excerpt
from solitongas.config.values import plain, typed
from solitongas.errors import InputError
from solitongas.model import DEFAULT_S_MAX, Model


def _keys_of(model: Model) -> dict[str, object]:
    """An s_max that nobody has chosen is null, so that it still grows to suit the times."""
    keys: dict[str, object] = {
        "deltas": (model.delta,),
        "s_max": None if model._is_endless else model.s_max,
        "filling": 0.5 if model.own_densities else model.filling,
        "densities": model.own_densities,
    }
    for name in ("velocities", "right_movers", "rapidities", "flip_rate", "flip_exponent"):
        keys[name] = getattr(model, name)
    return keys | ({"initial_state": "independent_spins"} if model.is_of_cells else {})


def with_model(model: object, keys: Mapping[str, object]) -> dict[str, object]:
    """`keys` and those of the model, which they may repeat. What is no Model may be a plug-in's key."""
    if isinstance(model, list | tuple) and any(isinstance(each, Model) for each in model):
        raise InputError("model must be one sg.Model: make a call for each, or give keys such as deltas")
    if not isinstance(model, Model):
        return dict(keys) if model is None else {**keys, "model": model}
    own = _keys_of(model)
    for key, value in ((key_name(written), value) for written, value in keys.items()):
        if key in own:
            expected = DEFAULT_S_MAX if key == "s_max" and model._is_endless else own[key]
            if typed(key, value) not in (own.pop(key), expected):
                raise InputError(
                    f"{key} is {excerpt(plain(key, value))}, but the model has "
                    f"{excerpt(plain(key, expected))}: leave {key} out, or give it to the Model"
                )
    return {**own, **keys}
