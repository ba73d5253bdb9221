"""Notices what a user's observable does that may spoil its numbers, above all measuring outside the bulk."""

from collections import defaultdict

from solitongas.arrays import Floats
from solitongas.sources import Source


class Watch:
    """What users' observables have read of the snapshots of one Δ. Times without any bulk are not its job."""

    def __init__(self, source: Source) -> None:
        self._source = source
        #: The name of the observable that is being called. It is empty while shapes are found out.
        self.observer = ""
        self._reaches: dict[float, float] = {}
        self._far_points: dict[str, str] = {}
        self._relabelled: set[str] = set()
        self._read: dict[str, set[str]] = defaultdict(set)

    def note_points(self, time: float, points: Floats) -> None:
        """Called with the points at which the spins are taken."""
        if (reach := self._reaches.get(time)) is None:
            has_bulk = self._source.measures_bulk(time)
            reach = self._reaches[time] = self._source.bulk(time).width / 2 if has_bulk else float("inf")
        if self.observer and len(points) and (farthest := abs(points).max()) > reach:
            self._far_points.setdefault(
                self.observer,
                f"{self.observer} takes the spins at |x| = {farthest:.6g}, outside the bulk, which ends at "
                f"{reach:.6g} for t = {time:g} and Δ = {self._source.model.delta:g}. The ends of the sample "
                "show there: use a longer one, or points nearer the centre.",
            )

    def note_changed_labels(self) -> None:
        """Called if a function without axes returns other labels than at first."""
        self._relabelled.add(self.observer)

    def read_by_observer(self) -> set[str]:
        """The attributes that the present observable has read, for the snapshot to add to."""
        return self._read[self.observer]

    @property
    def notes(self) -> tuple[dict[str, str], set[str], dict[str, set[str]]]:
        """All that it has noticed, for the watch of another process to `take_in`."""
        return self._far_points, self._relabelled, self._read

    def take_in(self, notes: tuple[dict[str, str], set[str], dict[str, set[str]]]) -> None:
        self._far_points, self._relabelled = notes[0] | self._far_points, notes[1] | self._relabelled
        for observer, read in notes[2].items():
            self._read[observer] |= read

    def warnings(self) -> dict[tuple[str, str], str]:
        """By the name of the observable and the kind of warning.

        One that reads positions may choose its particles by them, or take the spins beside those of the bulk.
        """
        found = {
            (name, "points"): text
            for name, text in self._far_points.items()
            if not {"in_bulk", "positions"} <= self._read[name]
        }
        for name in (name for name, read in self._read.items() if name and read == {"displacements outside"}):
            found[name, "particles"] = (
                f"{name} uses the displacements of all particles, also of those outside the bulk, which the "
                "ends of the sample have influenced. Select with snapshot.in_bulk."
            )
        for name in filter(None, self._relabelled):
            found[name, "labels"] = (
                f"The labels of what {name} returns change between calls, and its values are filed by "
                "position. Give it axes to go by label, or return to_numpy()."
            )
        return found
