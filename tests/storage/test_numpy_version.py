import h5py
import numpy as np

import solitongas as sg
from solitongas.storage.states import StateReader, StoredState, write_states


def test_a_sample_records_numpys_version_which_is_not_compared(tmp_path):
    path, parameters = tmp_path / "sample.h5", {"first": 0, "stop": 1}
    state = StoredState.of(sg.sample(sg.Model(s_max=5), 100, seed=1))
    write_states(path, parameters, range(1), [[state]])
    with h5py.File(path, "r+") as file:
        assert file.attrs["numpy_version"].decode() == np.__version__
        del file.attrs["numpy_version"]
    with StateReader(path, parameters) as reader:
        assert reader.parameters == parameters
        assert next(reader.states(range(1))).checksum() == state.checksum()
