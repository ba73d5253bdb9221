"""C(x,t) = ⟨m(x,t) m(0,0)⟩_c of all species as point charges, averaged over the origin by FFT."""

import math

import numpy as np

from solitongas import jackknife
from solitongas.arrays import Array, Floats, Integers
from solitongas.dynamics.jit import bare_kernel
from solitongas.observables.base import Aggregate, Columns, Observable, stack
from solitongas.observables.setup import Setup
from solitongas.observables.structure_profiles import profiles
from solitongas.storage import Constant, Dataset, axis

_LAGS_EACH_SIDE = 1024
_REACH_IN_WIDTHS = 5
# Long windows are transformed in segments, which keeps the work in cache and the memory small.
_FFT_STEP = 1024
_LONGEST_SEGMENT = 15 * _FFT_STEP


@bare_kernel
def _deposit(
    edges: Integers, run_species: Integers, positions: Floats, left: float, width: float, cells: Array
) -> None:
    cells[:] = 0
    per_width = 1.0 / width
    for run in range(len(run_species)):
        size, x = run_species[run], positions[edges[run] : edges[run + 1]]
        for i in range(len(x)):
            cell = (x[i] - left) * per_width
            if 0 <= cell < len(cells):
                cells[int(cell)] += size


def _reach(setup: Setup) -> float:
    """How far correlations spread by the last time. Without species of size t^(1/3), they are ballistic."""
    t_max = setup.times[-1]
    slow = _REACH_IN_WIDTHS * t_max ** (2 / 3)
    is_screened = setup.model.is_papers_gas and setup.model.s_max**3 >= t_max
    return float(slow if is_screened else max(slow, 1.25 * setup.fastest_speed * t_max))


class StructureFactor(Observable):
    table_axes = {"structure_factor": ("time", "bin")}

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        # Between walls only the central half is used, which their echo reaches last.
        span = setup.window if setup.is_open else setup.window / 2
        # Large particles move in steps of 2, so cells of an odd width would give a ripple.
        width = 2 * math.ceil(min(_reach(setup), span / 2) / _LAGS_EACH_SIDE / 2)
        self._width = float(min(width, span))
        cells = int(span // self._width)
        self._segments = math.ceil(cells / _LONGEST_SEGMENT)
        self._segment = cells // self._segments
        lags = min(_LAGS_EACH_SIDE, self._segment // 2)
        self._lags = np.arange(-lags, lags + 1)
        self._padded = _FFT_STEP * math.ceil((self._segment + lags) / _FFT_STEP)
        self._mean_charge = float(setup.model.sizes @ setup.model.densities) * self._width
        self._indices = [0, *setup.profile_indices.tolist()]
        self._spectra = np.zeros((len(self._indices), self._padded // 2 + 1), dtype=complex)
        self._cells = np.empty((self._segments, self._segment), dtype=np.int32)
        self._initial = np.empty((self._segments, self._spectra.shape[1]), dtype=complex)

    def declare(self) -> list[Constant | Dataset]:
        sums = "The sum over realisations of C(lag, t), from charges gathered in cells one lag wide."
        return [
            axis("correlation_time", self.setup.times[self._indices], "The times at which C(x,t) is taken."),
            axis("lag", self._lags * self._width, "The distance x."),
            Dataset("structure_sums", ("group", "correlation_time", "lag"), "f8", sums),
        ]

    def measure(self, time_index: int, positions: Floats, displacements: Floats) -> None:
        if time_index not in self._indices:
            return
        now, left = self.realisation, -self._cells.size * self._width / 2
        _deposit(now.run_edges, now.run_species, positions, left, self._width, self._cells.reshape(-1))
        total = self._spectra[self._indices.index(time_index)]
        for cells, initial in zip(self._cells, self._initial, strict=True):
            spectrum = np.fft.rfft(cells - self._mean_charge, self._padded)
            if time_index == 0:
                np.conjugate(spectrum, out=initial)
            spectrum *= initial
            total += spectrum

    def finish(self) -> None:
        pairs = self._segments * (self._segment - np.abs(self._lags))
        products = np.fft.irfft(self._spectra, self._padded)[:, self._lags]
        self.rows["structure_sums"][0] = products / (pairs * self._width**2)
        self._spectra[:] = 0

    def tables(self, aggregate: Aggregate) -> dict[str, Columns]:
        blocks = []
        for profile in aggregate.derived(profiles):
            scale = profile.time ** (1 / self.setup.dynamical_exponent) if profile.time else np.nan
            estimates = jackknife.columns(
                correlation=profile.correlation,
                scaled_correlation=profile.correlation * scale,
                scaled_convolution=profile.convolution * scale,
                scaled_kpz_fit=profile.kpz_fit * scale,
                kpz_width=profile.kpz_width[:, None] / scale,
            )
            blocks.append({"time": profile.time, "x": profile.x, "scaled_x": profile.x / scale, **estimates})
        return {"structure_factor": stack(blocks)}
