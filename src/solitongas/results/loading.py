"""A finished run as xarray objects with named axes. Nothing large is read until it is used."""

import os
from abc import abstractmethod
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping
from contextlib import suppress
from copy import deepcopy
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from solitongas.errors import StorageError, read_failure
from solitongas.model import Model
from solitongas.results import labelled
from solitongas.results.tables import TableReader
from solitongas.results.xarray_backend import AggregateFiles, constant, open_stacked

Value = TypeVar("Value")
_CLAIM_NUMBERS = ("delta", "predicted", "measured", "error", "tolerance", "allowance", "cutoff")


def load(output: str | os.PathLike[str]) -> "Results":
    """Open a finished run. Nothing large is read until it is used, and no plug-in is executed.

    Parameters
    ----------
    output : str or path
        The run's folder.

    Returns
    -------
    Results

    Raises
    ------
    StorageError
        If the folder holds no finished run, or one that cannot be trusted.

    Examples
    --------
    >>> sg.load("results")
    <solitongas run in ...results: 7 realisations at Δ = 1, 8>
    """
    return Results(Path(output).expanduser().resolve())


class Results:
    """A finished run, as `load` and `run` return it.

    No file stays open, and each read checks that the run and its files are unchanged. Its datasets can be
    copied, pickled or saved with ``to_netcdf``, and a label taken from one selects exactly in the others.

    Attributes
    ----------
    estimates : mapping of str to xarray.Dataset
        The tables by name. A column's error has the column's name, followed by ``_error``, and a table's
        ``attrs`` hold the `parameters` and the version. A CSV file of your own in ``tables/`` has the one
        axis ``row``.
    deltas : tuple of float
        The run's anisotropies Δ, ascending.
    parameters : dict
        Every config key but ``output``, ``ranks``, ``launcher`` and ``keep_batches``.
    tables : object
        The same tables for pandas: ``tables.table(name)`` is a DataFrame, and ``tables.claims()`` a list.
        ``table`` takes ``delta=8`` for the rows of one Δ, and ``delta_as=str`` for Δ as in file names.
        ``tables.axes`` has the axes of every table, ``tables.summary`` what ``run.json`` holds, and
        ``tables.config`` its config as an object.
    output : pathlib.Path
        The run's folder.
    version : str
        The version of solitongas that made the tables.

    Examples
    --------
    >>> results = sg.load("results")
    >>> results.deltas, results.parameters["s_max"]
    ((1.0, 8.0), 4)
    >>> smallest = results.estimates["species"].sel(delta=1, species=1, time=100)
    >>> print(f"{smallest.velocity:.2f} ± {smallest.velocity_error:.2f}")
    1.43 ± 0.03
    """

    def __init__(self, output: Path) -> None:
        self.output = output
        self.tables = TableReader(output)
        self.parameters = deepcopy(self.tables.summary["config"])
        self.version = self.tables.version
        self.deltas = tuple(sorted(self.tables.config.deltas))
        self.estimates: Mapping[str, xr.Dataset] = _Estimates(self.tables)
        self._aggregates = AggregateFiles(self.tables)
        self._kept = _Kept(self.tables)

    def __repr__(self) -> str:
        return f"<solitongas run in {self.output}: {labelled.extent(self.tables.config)}>"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        kept: list[str] = []
        with suppress(StorageError):  # The tables can be read without the aggregates.
            kept += self.values
        printer.text(labelled.summary(repr(self), self.estimates, kept))

    def model(self, delta: float) -> Model:
        """The gas that was run at one Δ, for use with `solitongas.theory`.

        Parameters
        ----------
        delta : float
            One of `deltas`.

        Returns
        -------
        Model

        Examples
        --------
        >>> sg.load("results").model(delta=8)
        Model(delta=8.0, s_max=4, filling=0.5, velocities=None, right_movers=0.5)
        """
        return self.tables.config.model(labelled.known_delta(self.tables.config, delta))

    @property
    def values(self) -> Mapping[str, xr.DataArray]:
        """What each function under ``@sg.observable(keep=True)`` returned in every realisation.

        Returns
        -------
        mapping of str to xarray.DataArray
            By the function's name, with the axes ``delta``, ``realisation``, ``time`` and its own.

        Examples
        --------
        >>> list(sg.load("results").values)  # this run had no plug-in
        []
        """
        return _Values(self.tables, self._aggregates)

    @property
    def transfers(self) -> xr.Dataset:
        """The charge δm that has crossed fixed points, the cuts, to the left in each realisation.

        Returns
        -------
        xarray.Dataset
            ``by_species`` holds the smaller species one by one, and ``remainder`` the sum of all others.

        Examples
        --------
        >>> sg.load("results").transfers.by_species.dims
        ('delta', 'realisation', 'time', 'cut', 'species')
        """
        return self._kept.get(("transfers", *self.deltas), self._open_transfers)

    @property
    def trajectories(self) -> xr.Dataset:
        """The paths of the particles in the first ``kept_trajectories`` realisations.

        Returns
        -------
        xarray.Dataset
            It holds ``positions``, ``displacements``, ``species``, ``chirality`` and, in a run with
            ``rapidities``, ``rapidity``.

        Examples
        --------
        >>> sg.load("results").trajectories.positions.dims
        ('delta', 'realisation', 'time', 'particle')
        """
        return self._kept.get(("trajectories", *self.deltas), self._open_trajectories)

    @property
    def claims(self) -> xr.Dataset:
        """The run's verdicts on the paper's claims.

        ``claims.json`` is a list with one object for each claim, whose keys are the variables here:

        - ``number``, ``statement`` and ``source`` give the claim, and where the paper makes it. ``note``
          says what a reader must know to weigh the verdict.
        - ``verdict`` is "holds", "does not hold", "undecided" or "does not apply", and ``reason`` says why.
        - ``delta``, ``quantity``, ``window``, ``predicted``, ``measured``, ``error``, ``tolerance`` and
          ``allowance`` describe the check that decided it, and are null without data.
        - ``differs`` is true where the claim is that the measured value is not the predicted one.
        - ``rough`` is true where the check rests on a row whose errors cannot be trusted.
        - ``checks`` lists all checks, each with those keys and its own verdict.
        - For a sum over species, ``cutoff`` is that of the verdict, and ``by_cutoff`` has the verdict for
          each cutoff.
        - ``beside`` is a variant that is judged too, and ``spin_field`` the verdict for the spin field.
        - ``definition`` is "paper", or "spin field" for a claim about that alone.

        netCDF cannot hold the lists and dicts among these, so leave them out before ``to_netcdf``.

        Returns
        -------
        xarray.Dataset
            Its axis ``claim`` holds the claims' numbers. It is empty for a run out of equilibrium.

        Examples
        --------
        Seven realisations are too few for a verdict.

        >>> sg.load("results").claims.verdict.sel(claim=1).item()
        'undecided'
        """
        return self._kept.get("claims", self._read_claims)

    def aggregate(self, delta: float) -> xr.Dataset:
        """Everything in the HDF5 file of one Δ, under the file's own names.

        Parameters
        ----------
        delta : float
            One of `deltas`.

        Returns
        -------
        xarray.Dataset
            Its arrays are read only when they are used.

        Examples
        --------
        >>> sg.load("results").aggregate(delta=1).time.values
        array([  0.,   1.,  10., 100.])
        """
        delta = labelled.known_delta(self.tables.config, delta)
        with self._aggregates.open(delta) as reader:
            constants = {name: constant(reader, name) for name in reader.constant_names()}
            names = {name: name for name in reader.dataset_names()}
        return open_stacked(self._aggregates, (delta,), names).isel(delta=0).assign_coords(constants)

    def _open_transfers(self) -> xr.Dataset:
        names = {"transfers": "by_species", "transfer_remainder": "remainder"}
        stacked = open_stacked(self._aggregates, self.deltas, names)
        positions = []
        for delta in self.deltas:
            with self._aggregates.open(delta) as reader:
                positions.append(reader.constant("cut"))
        # An open window, and so the places of its cuts, differ from one Δ to the next.
        cuts = {"cut": np.arange(len(positions[0])), "cut_position": (("delta", "cut"), np.array(positions))}
        return stacked.rename(resolved_species="species").assign_coords(cuts)

    def _open_trajectories(self) -> xr.Dataset:
        held = ["positions", "displacements", "species", "chirality"]
        if self.tables.config.rapidities:
            held.append("rapidity")
        names = {f"trajectory_{name}": name for name in held}
        stacked = open_stacked(self._aggregates, self.deltas, names)
        return stacked.rename(kept="realisation", trajectory_time="time")

    def _read_claims(self) -> xr.Dataset:
        if not (claims := self.tables.claims()):
            return xr.Dataset(coords={"claim": np.empty(0, int)})
        frame = pd.DataFrame(claims).set_index("number").rename_axis("claim")
        return labelled.as_dataset(frame.astype({name: float for name in _CLAIM_NUMBERS if name in frame}))


class _Kept:
    """Datasets that are made once, and handed out for as long as the run is unchanged."""

    def __init__(self, tables: TableReader) -> None:
        self._tables = tables
        self._datasets: dict[Hashable, Any] = {}

    def get(self, name: Hashable, make: Callable[[], Value]) -> Value:
        self._tables.require_unchanged()
        if name not in self._datasets:
            self._datasets[name] = make()
        return self._datasets[name]


class _Named(Mapping[str, Value]):
    """What is read only when its name is asked for."""

    def __init__(self, tables: TableReader) -> None:
        self._tables, self._kept = tables, _Kept(tables)

    @abstractmethod
    def _names(self) -> Collection[str]: ...

    @abstractmethod
    def _read(self, name: str) -> Value: ...

    def __getitem__(self, name: str) -> Value:
        return self._kept.get(name, lambda: self._read(name))

    def __contains__(self, name: object) -> bool:
        return name in self._names()

    def __iter__(self) -> Iterator[str]:
        return iter(self._names())

    def __len__(self) -> int:
        return len(self._names())

    def __repr__(self) -> str:
        return f"<tables: {', '.join(self)}>"


class _Estimates(_Named[xr.Dataset]):
    def _names(self) -> Collection[str]:
        return self._tables.axes

    def _read(self, name: str) -> xr.Dataset:
        tables, frame = self._tables, self._tables.table(name)
        try:
            table = labelled.estimates(frame, tables.axes[name], tables.labels(name))
        except ValueError as error:
            raise read_failure(tables.layout.table(name), error) from error
        if name in tables.summary["tables"]:  # The run did not make a user's own file.
            table.attrs = labelled.attributes(tables.summary["config"], tables.version)
        return table


class _Values(_Named[xr.DataArray]):
    def __init__(self, tables: TableReader, aggregates: AggregateFiles) -> None:
        super().__init__(tables)
        self._aggregates, self._deltas = aggregates, tuple(sorted(tables.config.deltas))

    def _names(self) -> Collection[str]:
        with self._aggregates.open(self._deltas[0]) as reader:
            stored = [name for name in reader.dataset_names() if reader.axes(name)[0] == "realisation"]
        return [name for name in self._tables.axes if labelled.kept_dataset(name) in stored]

    def _read(self, name: str) -> xr.DataArray:
        if name not in self:
            raise KeyError(f"the run has kept no values of {name!r}: that takes @sg.observable(keep=True)")
        stored = open_stacked(self._aggregates, self._deltas, {labelled.kept_dataset(name): "values"})
        return labelled.kept_values(stored["values"], name, self._tables.labels(name))
