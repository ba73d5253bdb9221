"""Settings for every MPI that a test starts."""

import os

# Open MPI refuses root and more ranks than cores. Tests, and only tests, allow both.
os.environ.update(
    OMPI_ALLOW_RUN_AS_ROOT="1", OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1", OMPI_MCA_rmaps_base_oversubscribe="1"
)

# Ranks talk through shared memory and loopback only.
os.environ.update(
    OMPI_MCA_btl="self,vader",
    OMPI_MCA_oob_tcp_if_include="lo",
    UCX_TLS="self,sm",
    FI_TCP_IFACE="lo",
    FI_SOCKETS_IFACE="lo",
    HYDRA_IFACE="lo",
)
