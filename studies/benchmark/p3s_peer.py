"""The contingency solver of p3s (Fraunhofer IEE), on pandapower's own matrices."""

import time
from typing import Any

import numpy as np
from p3s import nr_klu

# It takes a whole admittance matrix for each outage, so only this many are held at once.
_OUTAGES_AT_ONCE = 200


class P3s:
    """`net` has been solved by `runpp`. `branches` count its lines, and then its transformers."""

    def __init__(self, net: Any, branches: list[int]) -> None:
        self._model, self._branches = net._ppc["internal"], np.array(branches)
        self._matrix = self._model["Ybus"].tocsr().sorted_indices()
        arrays = self._matrix.indptr, self._matrix.indices, self._matrix.data
        self._solver = nr_klu.Solver(*arrays, self._model["pv"], self._model["pq"])

    def solve(self, tolerance_pu: float) -> tuple[float, np.ndarray]:
        """The seconds inside its solver, and the voltages by outage: zero where it found none."""
        seconds, voltages, start = 0.0, [], self._model["V"]
        for first in range(0, len(self._branches), _OUTAGES_AT_ONCE):
            values = self._admittances(self._branches[first : first + _OUTAGES_AT_ONCE])
            starts = np.repeat(start[:, None], values.shape[1], axis=1)
            given = (
                np.abs(values),
                np.angle(values),
                self._model["Sbus"],
                starts,
                np.zeros(starts.shape, np.uint8),
            )
            began = time.perf_counter()
            found = self._solver.solve_batch_contingency(*given, max_iter=10, tol=tolerance_pu, n_threads=1)
            seconds += time.perf_counter() - began
            voltages.append((np.abs(found["V"]) * found["converged"]).T)
        return seconds, np.vstack(voltages)

    def _admittances(self, branches: np.ndarray) -> np.ndarray:
        """By entry and outage."""
        matrix, size = self._matrix, self._matrix.shape[0]
        keys = np.repeat(np.arange(size), np.diff(matrix.indptr)) * size + matrix.indices
        values = np.repeat(matrix.data[:, None], len(branches), axis=1)
        for end, name in enumerate(("Yf", "Yt")):
            own, bus = (
                self._model[name][branches].tocoo(),
                self._model["branch"][branches, end].real.astype(int),
            )
            values[np.searchsorted(keys, bus[own.row] * size + own.col), own.row] -= own.data
        return values
