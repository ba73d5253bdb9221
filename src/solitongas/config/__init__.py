"""The settings of a run: their schema, how they are read, their batches, and the copy that jobs get.
It imports `sources`, `plugins` and `storage`."""

from solitongas.config.schema import Config

__all__ = ["Config"]
