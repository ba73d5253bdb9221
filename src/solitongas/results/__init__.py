"""A finished run: the writing and reading of its tables, and `sg.load`.
It imports `config` and `storage`, and never a plug-in or an observable."""
