"""Whatever keeps a sound file from being read is named as what it is."""

import json
import os
import shutil
import subprocess
import sys

import h5py
import pytest

import solitongas as sg
from solitongas.errors import StorageError

# Once armed, one read fails: the one after `sound_reads` others.
FAILING_READS = """
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <sys/types.h>
long sound_reads = -1;
int failure;
#define FAILING(name, parameters, arguments) ssize_t name parameters { \\
    if (sound_reads-- == 0) { errno = failure; return -1; } \\
    return ((ssize_t (*) parameters) dlsym(RTLD_NEXT, #name)) arguments; }
FAILING(read, (int file, void *to, size_t size), (file, to, size))
FAILING(pread, (int file, void *to, size_t size, off_t at), (file, to, size, at))
FAILING(pread64, (int file, void *to, size_t size, off_t at), (file, to, size, at))
"""
SWEEP = """
import ctypes, errno, itertools, json, sys
from pathlib import Path
from solitongas.migrations.measurements import MeasurementReader
from solitongas.errors import StorageError
from solitongas.results.tables import TableReader

def read_tables():
    reader = TableReader(sys.argv[1])
    reader.table("species"), reader.claims()

def read_aggregate():
    with MeasurementReader(Path(sys.argv[1], "aggregates/delta1.h5"), "aggregate") as reader:
        reader.constant("time"), reader.axes("transfers"), reader.read("transfers")

library, messages = ctypes.CDLL(None), []
ctypes.c_int.in_dll(library, "failure").value = errno.ESTALE
sound_reads = ctypes.c_long.in_dll(library, "sound_reads")
for read in (read_tables, read_aggregate):
    read()
    for count in itertools.count():
        sound_reads.value = count
        try:
            read()
        except StorageError as error:
            messages.append(str(error))
        if sound_reads.value >= 0:
            break
    sound_reads.value = -1
print(json.dumps(messages))
"""


@pytest.mark.skipif(
    sys.platform != "linux" or not shutil.which("cc"), reason="needs LD_PRELOAD and a compiler"
)
def test_a_stale_handle_at_any_read(stored_run, tmp_path):
    source, library = tmp_path / "failing.c", tmp_path / "failing.so"
    source.write_text(FAILING_READS)
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source], check=True)
    environment = os.environ | {"LD_PRELOAD": str(library)}
    messages = json.loads(subprocess.check_output([sys.executable, "-c", SWEEP, stored_run], env=environment))
    assert {message.removeprefix(f"{stored_run}/") for message in messages} == {
        f"{name} cannot be read: Stale file handle. Mend that, or try again."
        for name in ("run.json", "claims.json", "tables/species.csv", "aggregates/delta1.h5")
    }


@pytest.mark.parametrize("mode", ["r", "r+"])
@pytest.mark.parametrize("locking", [None, True, False, "best-effort"])
def test_a_file_that_is_open_in_h5py_loads_and_stays_open(copied_run, mode, locking):
    with h5py.File(copied_run / "aggregates/delta8.h5", mode, locking=locking) as file:
        theirs = file["transfers"]
        assert (sg.load(copied_run).transfers.by_species.sel(delta=8).values == theirs[()]).all()


def test_a_file_that_another_process_holds_for_writing_loads_once_it_is_closed(copied_run):
    script = "import h5py, sys; file = h5py.File(sys.argv[1], 'r+'); print(flush=True); sys.stdin.read()"
    words = [sys.executable, "-c", script, copied_run / "aggregates/delta8.h5"]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        with pytest.raises(StorageError, match="is open for writing in another program: close it"):
            sg.load(copied_run)
    assert sg.load(copied_run).aggregate(8).realisations.values.tolist() == [3, 4]


def without_transfers(folder):
    with h5py.File(folder / "aggregates/delta1.h5", "r+") as file:
        del file["transfers"], file["checksums/transfers"]


def foreign(folder):
    h5py.File(folder / "aggregates/delta1.h5", "w").close()


def of_another_delta(folder):
    shutil.copy(folder / "aggregates/delta8.h5", folder / "aggregates/delta1.h5")


def with_an_unknown_key(folder):
    path = folder / "run.json"
    path.write_text(path.read_text().replace('"config": {', '"config": {"colour": 1,'))


def with_the_users_own_table(folder):
    (folder / "tables/mine.csv").write_bytes("é\n1\n".encode("latin-1"))


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (without_transfers, "delta1.h5 has no dataset 'transfers'"),
        (foreign, "delta1.h5 was not written by solitongas"),
        (of_another_delta, "delta1.h5 was made with delta = 8.0, not 1.0"),
        (with_an_unknown_key, "run.json cannot be read.*colour"),
        (with_the_users_own_table, "mine.csv cannot be read.*utf-8"),
    ],
)
def test_a_sound_file_is_not_called_damaged(copied_run, change, expected):
    change(copied_run)
    with pytest.raises(StorageError, match=expected) as caught:
        run = sg.load(copied_run)
        run.transfers, dict(run.estimates)
    assert not any(word in str(caught.value).lower() for word in ("damage", "delete"))
