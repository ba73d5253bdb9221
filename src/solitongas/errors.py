"""Errors whose message is complete: commands print it without a traceback."""


class SolitonGasError(Exception):
    """A problem that the user can mend. The message names the cause and the way out."""


class InputError(SolitonGasError, ValueError):
    """A bad argument or config value."""


class StorageError(SolitonGasError):
    """A file that cannot be written, or cannot be trusted."""


class LaunchError(SolitonGasError):
    """MPI or the workflow cannot be started as asked."""
