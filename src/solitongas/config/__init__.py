"""The settings of a run: their schema, how they are read, their batches, and the copy that jobs get.
It imports `dynamics.boundaries`, `plugins` and `storage`."""

from solitongas.config.loading import load, parse_overrides
from solitongas.config.reference import commented_template, key_reference
from solitongas.config.schema import Config

__all__ = ["Config", "commented_template", "key_reference", "load", "parse_overrides"]
