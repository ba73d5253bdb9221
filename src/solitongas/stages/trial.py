"""What users' functions return on the first realisations, and whether they return it again."""

import gc
import random
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from solitongas import initial_states, observables, plugins
from solitongas.arrays import Array, Floats
from solitongas.config import Config
from solitongas.config.batches import measured_times
from solitongas.errors import InputError
from solitongas.observables.recorder import Recorder
from solitongas.observables.setup import Setup
from solitongas.observables.snapshot import Snapshot
from solitongas.plugins.script import content
from solitongas.sources.placed import PlacedRealisation
from solitongas.storage.schema import Constant

_REALISATIONS = 3
# Beyond so many particles × times, observables are tried on one realisation.
_QUICK_SNAPSHOTS = 1e7
# A level of an infinite gas takes as long as this many placed particles.
_PARTICLES_A_LEVEL = 50
_MOST_NUMBERS = 4096
# Another processor may round in another way: relative to a value, and to the largest beside it.
_ROUNDING, _ROUNDING_OF_LARGEST = 1e-9, 1e-14
_OWN_RANDOMNESS = (
    "it gives other values when a realisation is repeated, so cores and ranks would change the results. "
    "In place of a counter or a generator of your own or of np.random, draw from {}"
)
_OF_STATE, _OF_OBSERVABLE = "the state's third argument, random", "snapshot.random"


class Sketch(NamedTuple):
    """Arrays as few enough numbers to store, with the margin of rounding of each."""

    numbers: Floats
    margins: Floats

    @classmethod
    def of(cls, arrays: Iterable[Array]) -> "Sketch":
        return cls(*np.hstack([np.empty((2, 0)), *map(_folded, arrays)]))

    def matches(self, numbers: Any) -> bool:
        """Whether these are its numbers, to within the margins."""
        is_as_long = len(numbers) == len(self.numbers)
        return is_as_long and bool(np.all(abs(self.numbers - numbers) <= self.margins))


def _folded(array: Array) -> Floats:
    """The numbers and margins of one array: its size, then its entries, or weighted sums of many."""
    flat = np.ravel(array)
    flat = flat.view(flat.real.dtype if flat.dtype.kind in "biufc" else np.uint8).astype(float)
    is_finite, place = np.isfinite(flat), np.arange(len(flat))
    largest = np.abs(flat[is_finite]).max(initial=0)
    flat = np.where(is_finite, flat, np.pi * (largest or 1)) * (1 + place // _MOST_NUMBERS) ** -0.5
    sums, sizes = (np.bincount(place % _MOST_NUMBERS, each) for each in (flat, np.abs(flat)))
    return np.c_[[len(flat), 0], [sums, _ROUNDING * sizes + _ROUNDING_OF_LARGEST * largest]]


class Returned(NamedTuple):
    """What one of a plug-in's functions or classes gave in a trial."""

    entry: plugins.Entry
    sketch: Sketch
    #: For a state, whether all of these realisations got the same one.
    is_constant: bool = False


def label(name: str, delta: float | None) -> str:
    return f"{name} at {delta}" if delta else name


class Trial:
    """Of a user's state and observables, by default those of a run. Their errors are raised."""

    def __init__(
        self,
        config: Config,
        sampler: initial_states.Sampler | None = None,
        entries: Iterable[plugins.Entry] | None = None,
    ) -> None:
        self._config, self._draw = config, sampler or initial_states.Sampler(config)
        self._entries = list(observables.for_run(config) if entries is None else entries)
        self._recorders: dict[float, Recorder] = {}

    def returned(self, delta: float | None) -> dict[str, Returned]:
        """What the observables return at this Δ, or for None the state, by `label`."""
        if delta is None:
            return self._of_state() if self._draw.entry.is_users else {}
        return self._of_observables(delta) if any(entry.is_users for entry in self._entries) else {}

    def repeatable(
        self, delta: float | None, before: dict[str, Returned] | None = None
    ) -> dict[str, Returned]:
        """The same. It refuses what has returned other values before, by default just now."""
        before, found = self.returned(delta) if before is None else before, self.returned(delta)
        for name, now in found.items():
            if not now.sketch.matches(before[name].sketch.numbers):
                raise now.entry.error(_OWN_RANDOMNESS.format(_OF_OBSERVABLE if delta else _OF_STATE))
        return found

    def _of_state(self) -> dict[str, Returned]:
        start, states = self._draw.entry, [self._draw(index) for index in range(_REALISATIONS)]
        each = [Sketch.of([state.species, state.rapidity, state.auxiliary]) for state in states]
        is_constant = all(each[0].matches(other.numbers) for other in each)
        with plugins.blaming(start):
            PlacedRealisation(Setup(self._config, self._config.deltas[0], self._draw), 1, states[1])
        return {label(start.name, None): Returned(start, Sketch(*np.hstack(each)), is_constant)}

    def _of_observables(self, delta: float) -> dict[str, Returned]:
        config, found = self._config, {}
        states = [self._draw(k) for k in range(_REALISATIONS)] if config.source_at().stores_samples else []
        work = len(states[0].species) if states else _PARTICLES_A_LEVEL * config.s_max
        is_quick = work * len(measured_times(config)) <= _QUICK_SNAPSHOTS
        # The same instances again, since a class may keep a generator in its own.
        if delta not in self._recorders:
            self._recorders[delta] = Recorder(Setup(config, delta, self._draw), self._entries)
        recorder = self._recorders[delta]
        # Ours stay out: they are known to work, and trajectories would take long.
        own = {entry: each for entry, each in recorder.by_entry.items() if entry.is_users}
        recorder.observables = list(own.values())
        rows = recorder.record(range(_REALISATIONS if is_quick else 1), states.__getitem__)
        for entry, observable in own.items():
            with plugins.blaming(entry):
                declared = observable.declare()
                sketch = Sketch.of(
                    np.asarray(each.values) if isinstance(each, Constant) else rows[each.name]
                    for each in declared
                )
                if states and not is_quick:  # a result whose shape follows the number of particles
                    observable.begin(second := PlacedRealisation(recorder.setup, 1, states[1]), 0)
                    observable.observe(Snapshot(second, 0, 0))
                    observable.finish()
            found[label(entry.name, delta)] = Returned(entry, sketch)
        return found


def without_own_generators(work: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """`work`, which refuses a task whose result depends on a generator that outlives it.

    A trial misses a draw that is late or rare. But a draw moves the generator, so its task is repeated.
    """
    kinds = np.random.BitGenerator, random.Random
    found = [each for each in gc.get_objects() if issubclass(type(each), kinds)]
    generators = [each for each in found if not isinstance(each, random.SystemRandom)]

    def states() -> list[bytes | None]:
        return [content(each.getstate() if hasattr(each, "getstate") else each.state) for each in generators]

    def checked(task: Any) -> Any:
        before, result, after = states(), work(task), states()
        if after != before:
            if content(work(task)) != content(result):
                advice = _OWN_RANDOMNESS.format(f"{_OF_STATE}, or from {_OF_OBSERVABLE}")
                raise InputError(f"one of your functions is not repeatable: {advice}")
            # One that has ended in the same place again is seeded by the work itself.
            moves = zip(generators, before, after, states(), strict=True)
            generators[:] = [each for each, old, new, again in moves if not old != new == again]
        return result

    return checked
