"""The version of the layout of everything that a run stores.

Every HDF5 file and run.json record it. docs/formats.md lists the files. Those of HDF5 are laid out thus:

- The root has the attributes `format_version`, `kind`, `package_version` and `parameters`. The last is the
  JSON of the values that shaped the file, with the version of each observable. No file holds a date.
  `numpy_version` is that of the job that wrote the file. It is never compared.
- Every dataset has a `description`, and each axis is a dimension scale of its name. The attribute `labels`
  repeats both as JSON, where HDF5's own checksums cover them.
- `checksums/NAME` holds a CRC-32 for each index of the first axis of `NAME`. It covers the text
  `NAME[index]`, the row's type and shape, and its bytes, so a row that was altered, moved or never written
  is caught. Axes and constants have theirs in the attribute `checksum`, except for axes that only count.
- The filters are deflate and, in evolved batches and aggregates, shuffle. Realisations share chunks of up to
  128 kB, and of up to 2 MB in a large campaign.
- If the last batch of a run is not full, the HDF5 group `whole_batches` of an aggregate holds the sums
  without that batch, so that the run can grow.
- A plug-in's function NAME has `NAME_sum`, `NAME_count` and `NAME_moments`, and `NAME_values` if it keeps
  them. `NAME_moments` holds the count, the mean, and the sums of the powers 2 to 4 about that mean, so it
  keeps its digits however large the mean is. Its groups are pooled, and not summed.
- `states.py` describes the datasets of samples, and each observable declares those of the other files.

`migrations` has the earlier formats.
"""

from pathlib import Path

from solitongas.errors import StorageError
from solitongas.version import __version__

FORMAT_VERSION = 4


def require_known_format(path: Path, version: int) -> None:
    if version > FORMAT_VERSION:
        raise StorageError(
            f"{path.absolute()} has format version {version}, but solitongas {__version__} reads "
            f"up to version {FORMAT_VERSION}: upgrade solitongas."
        )
