import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from stage_runs import run_to_statistics, small_config

from solitongas.config import Config
from solitongas.config.batches import batches, group_of_part, measured_times, parts


def result_files(folder):
    found = [path for path in folder.rglob("*") if path.is_file() and "logs" not in path.parts]
    return {str(path.relative_to(folder)): path.read_bytes() for path in found}


@pytest.mark.parametrize(
    ("changes", "rank_counts"),
    [
        pytest.param({"realisations": 23, "batch_size": 13, "groups": 5}, (2, 3), marks=pytest.mark.slow),
        ({"realisations": 2}, (4,)),
    ],
)
def test_every_file_is_the_same_on_any_number_of_ranks(tmp_path, changes, rank_counts):
    alone = result_files(run_to_statistics(small_config(tmp_path / "one", **changes)).root)
    assert {"aggregates/delta1.h5", "tables/species.csv", "claims.json"} <= set(alone)
    for ranks in rank_counts:
        spread = result_files(run_to_statistics(small_config(tmp_path / str(ranks), **changes), ranks).root)
        assert [name for name in alone | spread if alone.get(name) != spread.get(name)] == []


def test_every_dataset_has_a_description_and_dimension_scales(tmp_path):
    layout = run_to_statistics(small_config(tmp_path / "run"))
    with h5py.File(layout.aggregate("1")) as file:
        assert file.attrs["format_version"] == 4
        for name in file["checksums"]:
            assert file[name].attrs["description"]
            assert [len(dimension[0]) for dimension in file[name].dims] == list(file[name].shape)
        assert [dimension.label for dimension in file["transfers"].dims][:2] == ["realisation", "time"]
        assert file["transfers"].dims[1][0][-1] == 60


@settings(derandomize=True, deadline=None)
@given(realisations=st.integers(1, 300), batch_size=st.integers(1, 100), groups=st.integers(2, 50))
def test_parts_cover_each_realisation_once_and_fill_every_group(realisations, batch_size, groups):
    config = Config(realisations=realisations, batch_size=batch_size, groups=groups)
    found = [(batch, k, part) for batch in batches(config) for k, part in enumerate(parts(config, batch))]
    assert [index for _, _, part in found for index in part] == list(range(realisations))
    assert all(len(part) for _, _, part in found)
    used = {group_of_part(config, batch, k) for batch, k, _ in found}
    assert used == set(range(min(groups, realisations)))


@settings(derandomize=True, deadline=None)
@given(t_max=st.floats(1e-3, 1e9), span=st.floats(1.00001, 1e6), points=st.integers(3, 1000))
def test_measured_times_rise_from_zero_to_t_max(t_max, span, points):
    times = measured_times(Config(t_max=t_max, t_min=t_max / span, time_points=points))
    assert (len(times), times[0], times[-1]) == (points, 0, t_max)
    assert np.all(np.diff(times) > 0)
