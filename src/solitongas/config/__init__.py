"""The settings of a run: their schema, how they are read, and their batches.
It imports `sources`, `plugins` and `storage`."""

from solitongas.config.schema import Config

__all__ = ["Config"]
