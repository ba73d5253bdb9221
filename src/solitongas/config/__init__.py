"""The settings of a run: their schema, and how they are read from what people write."""

from solitongas.config.loading import load, parse_overrides
from solitongas.config.reference import commented_template, key_reference
from solitongas.config.schema import Config

__all__ = ["Config", "commented_template", "key_reference", "load", "parse_overrides"]
