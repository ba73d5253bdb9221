# Parallel h5py on conda's Open MPI. In the checkout:
#
#     conda env create --file envs/environment.yaml
#
# conda's MPI may not know your cluster's network. For jobs on several nodes, prefer envs/build-parallel.sh.
name: solitongas
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python >=3.11,<3.14
  - openmpi
  - mpi4py >=4.1
  - hdf5 * mpi_openmpi_*
  - h5py >=3.11 mpi_openmpi_*
  - numba >=0.68
  - numpy >=2.4.5
  - scipy >=1.15
  - pip
  # The package and its other dependencies. The path is relative to this file.
  - pip:
      - --editable ..
