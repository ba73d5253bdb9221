"""The settings of a run."""

from solitongas.config.schema import Config

__all__ = ["Config"]
