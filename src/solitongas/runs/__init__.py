"""The runs of an output folder: the paths of their files, which is at the top, and listing and deleting them.
It imports `results` and `migrations`, and runs no plug-in and no observable."""
