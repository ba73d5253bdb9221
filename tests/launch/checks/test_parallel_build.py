"""envs/build-parallel.sh refuses an HDF5 that h5py cannot use, before it compiles."""

import shutil

import pytest
from launch.runs import CHECKOUT, call, not_activated

REFUSED, ACCEPTED = ["1.8.21", "1.10.6", "1.12.0"], ["1.10.7", "1.10.11", "1.12.1", "1.14.6", "2.0.0"]


@pytest.mark.parametrize("version", REFUSED + ACCEPTED)
@pytest.mark.parametrize("variable", ["HDF5_DIR", "HDF5_PKGCONFIG_NAME"])
def test_the_version_of_hdf5(tmp_path, version, variable):
    """The environment's Python fails whatever it is asked, so nothing is installed."""
    for folder in ("bin", "include"):
        (tmp_path / folder).mkdir()
    for name, script in {"python": "exit 1", "mpicc": "exit 1", "pkg-config": f"echo {version}"}.items():
        (tmp_path / "bin" / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / "bin" / name).chmod(0o755)
    parts = zip(["MAJOR", "MINOR", "RELEASE", "SUBRELEASE"], [*version.split("."), '""'], strict=True)
    header = "".join(f"#define H5_VERS_{part} {number} /* a comment */\n" for part, number in parts)
    (tmp_path / "include/H5public.h").write_text(header)
    variables = {variable: str(tmp_path), "PATH": f"{tmp_path / 'bin'}:{not_activated()['PATH']}"}
    script = CHECKOUT / "envs/build-parallel.sh"
    said = call(shutil.which("bash"), script, tmp_path, cwd=tmp_path, succeeds=False, **variables)
    assert (f"does not build with HDF5 {version}." in said) == (version in REFUSED)
    assert ("Compiling h5py" in said) == (version in ACCEPTED)
