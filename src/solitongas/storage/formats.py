"""The version of the layout of everything that a run stores."""

from pathlib import Path

from solitongas.errors import StorageError
from solitongas.version import __version__

FORMAT_VERSION = 2

#: Frozen: the tables of format 1, whose run.json does not list them.
FORMAT_1_AXES: dict[str, tuple[str, ...]] = {
    "species": ("delta", "species", "time"),
    "species_theory": ("delta", "species"),
    "bands": ("delta", "first_species", "time"),
    "trajectories": ("delta", "particle", "time"),
    "displacement_distributions": ("delta", "species", "time", "bin"),
    "screening": ("delta", "species", "time"),
    "total_transfer": ("delta", "cutoff", "time"),
    "transfer_distributions": ("delta", "quantity", "species", "time", "bin"),
    "structure_factor": ("delta", "time", "bin"),
    "species_correlations": ("delta", "partner_ratio", "time"),
    "correlation_matrix": ("delta", "species", "partner"),
    "reference_curves": ("standardised",),
}


def require_known_format(path: Path, version: int) -> None:
    if version > FORMAT_VERSION:
        raise StorageError(
            f"{path.absolute()} has format version {version}, but solitongas {__version__} reads "
            f"up to version {FORMAT_VERSION}: upgrade solitongas."
        )
