import subprocess
import sys

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solitongas.errors import InputError, StorageError
from solitongas.storage.formats import FORMAT_VERSION
from solitongas.storage.packing import pack
from solitongas.storage.rows import RowReader, write_rows
from solitongas.storage.schema import Constant, Dataset, Schema, axis

VALUES = np.arange(600, dtype="i4").reshape(6, 100) ** 2
SCHEMA = Schema(
    [
        axis("row", range(6), "Rows."),
        axis("column", range(100), "Columns."),
        Dataset("values", ("row", "column"), "i4", "Squares."),
    ]
)


def write(path, packed=False, rows=6):
    with write_rows(path, "test", {"seed": 1}, SCHEMA, packed) as writer:
        if packed:
            writer.write_packed("values", pack("values", 0, VALUES[:rows]))
        else:
            writer.write("values", 0, VALUES[:rows])
    return path


def read(path):
    with RowReader(path, "test", {"seed": 1}) as reader:
        assert (reader.axes("values"), reader.description("values")) == (("row", "column"), "Squares.")
        return reader.read("values")


@pytest.mark.parametrize("packed", [False, True])
@settings(derandomize=True, deadline=None, max_examples=300)
@given(where=st.floats(0, 1, exclude_max=True), bit=st.integers(0, 7))
def test_a_flipped_bit_never_gives_a_wrong_number(tmp_path_factory, packed, where, bit):
    path = write(tmp_path_factory.getbasetemp() / "flipped.h5", packed)
    content = bytearray(path.read_bytes())
    content[int(where * len(content))] ^= 1 << bit
    path.write_bytes(content)
    try:
        np.testing.assert_array_equal(read(path), VALUES)
    except StorageError as error:
        assert f"{path} is damaged" in str(error)


def test_hdf5_itself_reads_rows_that_were_packed_outside_it(tmp_path):
    with h5py.File(write(tmp_path / "packed.h5", packed=True)) as file:
        np.testing.assert_array_equal(file["values"], VALUES)
        assert file["values"].id.get_storage_size() < VALUES.nbytes


def test_rows_that_are_swapped_or_never_written_are_refused(tmp_path):
    swapped = write(tmp_path / "swapped.h5")
    np.testing.assert_array_equal(read(swapped), VALUES)
    with h5py.File(swapped, "r+") as file:
        for name in ("values", "checksums/values"):
            file[name][:] = file[name][:][::-1]
    for path in (swapped, write(tmp_path / "short.h5", rows=5)):
        with pytest.raises(StorageError, match="checksum"):
            read(path)


def test_altered_axes_are_refused(tmp_path):
    path, axes = tmp_path / "axes.h5", {"time": np.array([0.0, 1.0, 2.0]), "species": range(1, 4)}
    schema = Schema([axis(name, values, name) for name, values in axes.items()])
    with write_rows(path, "test", {}, schema):
        pass
    for name, values in axes.items():
        with RowReader(path, "test") as reader:
            np.testing.assert_array_equal(reader.constant(name), values)
        with h5py.File(path, "r+") as file:
            file[name][1] += 1
        with RowReader(path, "test") as reader, pytest.raises(StorageError, match=name):
            reader.constant(name)


def test_a_newer_format_is_refused_by_name(tmp_path):
    path = write(tmp_path / "newer.h5")
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = FORMAT_VERSION + 1
    with pytest.raises(StorageError, match=f"newer.h5 has format version {FORMAT_VERSION + 1}"):
        read(path)


@pytest.mark.parametrize(
    ("ask", "expected"),
    [
        (lambda reader: reader.read("valeus"), "has no dataset 'valeus'"),
        (lambda reader: reader.shape("valeus"), "has no dataset 'valeus'"),
        (lambda reader: reader.read("row"), "has no dataset 'row'"),
        (lambda reader: reader.constant("values"), "has no axis or constant 'values'"),
        (lambda reader: reader.read("values", 4, 7), "has 6 rows of 'values', not 4 up to 7"),
        (lambda reader: reader.read("values", -1), "has 6 rows"),
        (lambda reader: (reader.read("values"), reader.close(), reader.read("values")), "cannot be read"),
    ],
)
def test_asking_for_what_is_not_there_is_no_damage(tmp_path, ask, expected):
    with RowReader(write(tmp_path / "sound.h5"), "test") as reader:  # noqa: SIM117
        with pytest.raises(StorageError, match=f"sound.h5 {expected}"):
            ask(reader)


ROW = axis("row", range(2), "Rows.")
SUMS = Dataset("sums", ("row",), "f8", "Sums.")


@pytest.mark.parametrize(
    ("entry", "expected"),
    [
        (SUMS, "'sums' is declared twice"),
        (axis("row", range(3), "Rows."), "'row' is declared twice"),
        (axis("row", range(2), "Something else."), "'row' is declared twice"),
        (axis("sums", range(2), "Sums."), "'sums' is declared twice"),
        (Dataset("more", ("row", "bin"), "f8", ""), "'more' lies along 'bin', which is not declared"),
        (Dataset("more", ("sums",), "f8", ""), "'more' lies along 'sums'"),
        (Dataset("more", (), "f8", ""), "needs a first axis"),
        (Dataset("checksums", ("row",), "f8", ""), "cannot name a dataset"),
        (Constant("more", ("row",), np.zeros(3), ""), r"shape \(3,\), but its axes give \(2,\)"),
    ],
)
def test_a_schema_refuses_contradictions(entry, expected):
    with pytest.raises(InputError, match=expected):
        Schema([ROW, SUMS, entry])


def test_observables_may_share_an_axis():
    assert Schema([ROW, SUMS, axis("row", np.arange(2), "Rows.")]).shape("sums") == (2,)


RESERVE = """
import pathlib, sys
from solitongas.storage import atomic
path = pathlib.Path(sys.argv[1], "sparse")
with path.open("wb") as file:
    file.truncate(1 << 20)
try:
    atomic.reserve(path)
    print(path.stat().st_blocks * 512, "bytes")
except OSError as error:
    print(error.strerror)
"""


@pytest.mark.parametrize(
    ("system", "expected"),
    [("tmpfs", "1048576 bytes"), ("tmpfs -o size=32k", "No space left on device"), ("ramfs", "0 bytes")],
)
def test_space_is_reserved_but_never_by_writing(tmp_path, system, expected):
    """ramfs has no fallocate."""
    script = f'mount -t {system} none "$1" && exec "$2" -c "$3" "$1"'
    words = ["unshare", "-rm", "sh", "-c", script, "sh", tmp_path, sys.executable]
    if sys.platform != "linux" or subprocess.run([*words, "pass"]).returncode:
        pytest.skip("this system allows no private mount")
    assert subprocess.check_output([*words, RESERVE], text=True).strip() == expected


def test_a_failed_write_keeps_the_earlier_file_and_clears_what_a_kill_left(tmp_path):
    path = write(tmp_path / "kept [1].h5")
    (tmp_path / ".kept [1].h5.0badc0de.partial").write_text("left by a killed job")
    with pytest.raises(KeyboardInterrupt), write_rows(path, "test", {}, SCHEMA):
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == [path]
    np.testing.assert_array_equal(read(path), VALUES)
