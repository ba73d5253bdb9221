"""How kernels are compiled and cached, and the vectors of the processor.
It imports only `storage.atomic`."""
