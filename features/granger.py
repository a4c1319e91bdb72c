"""Covariance-based Granger causality (Brovelli et al. 2015), for all pairs at once."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..configs.feature_settings import FeatureSettings
from .family import Family, column_names, require_window
from .high_gamma import Envelopes
from .layout import Floats
from .window import Frontend, Window

Doubles = NDArray[np.float64]

# Added to unit variances, so that flat and identical signals still have a Cholesky factor.
_JITTER = 1e-10
_VALUES_AN_ORDER = 6


class Granger(NamedTuple):
    """Logs of ratios of variances, as in Frites' `conn_covgc`. Shapes (..., n_nodes, n_nodes), zero diagonal."""

    directed: Doubles
    """[..., i, j] is from node i to node j."""
    instantaneous: Doubles

    @property
    def total(self) -> Doubles:
        """Total interdependence."""
        return self.directed + self.directed.mT + self.instantaneous


class GrangerFlow(Family):
    """Each node's mean Granger causality from the other nodes (inflow) and to them (outflow)."""

    def __init__(self, frontend: Frontend, settings: FeatureSettings) -> None:
        self._order, self._start = settings.granger.order, frontend.layout.geometry.n_context
        fewest = _VALUES_AN_ORDER * self._order
        self._envelopes = None
        if settings.granger.signal == "high_gamma":
            self._envelopes = Envelopes(frontend, settings, f"granger of order {self._order}", fewest)
        else:
            require_window(
                frontend, "granger", fewest, f"{_VALUES_AN_ORDER} samples for each of features.granger.order"
            )
        self.names = column_names("granger", ["inflow", "outflow"], frontend.nodes)

    def __call__(self, window: Window) -> Floats:
        signals = (
            self._envelopes(window) if self._envelopes else window.frontend.referenced(window.clean[self._start :])
        )
        directed = covariance_granger(signals, self._order).directed / max(1, signals.shape[1] - 1)
        return np.concatenate([directed.sum(axis=0), directed.sum(axis=1)], dtype=np.float32)


def covariance_granger(signals: NDArray[np.floating], order: int) -> Granger:
    """Of `signals` (..., n_times, n_nodes). Each sample after the first `order` is predicted from `order` before it.

    Needs n_times > 3 * order + 2.
    """
    *batch, n_times, n_nodes = signals.shape
    if order < 1 or n_times <= 3 * order + 2:
        raise ValueError(f"An order of {order} needs more than {3 * max(order, 1) + 2} samples, not {n_times}.")
    bases = _innovations(signals, order)
    size = order + 1
    stacked = bases.reshape(*batch, n_nodes * size, -1)
    directed, instantaneous = np.zeros((2, *batch, n_nodes, n_nodes))
    for node in range(n_nodes - 1):
        later = slice(node + 1, None)
        overlaps = stacked[..., (node + 1) * size :, :] @ bases[..., node, :, :].mT
        overlaps = overlaps.reshape(*batch, -1, size, size)
        # The other's past, the other's present and this node's present, all given this node's past.
        given = np.zeros((*overlaps.shape[:-2], size + 1, size + 1))
        given[..., :size, :size] = -(overlaps[..., :order] @ overlaps[..., :order].mT)
        given[..., size, :size] = overlaps[..., order]
        given += (1 + _JITTER) * np.eye(size + 1)
        corner = np.linalg.cholesky(given)[..., order:, order:] ** 2
        left_of_other, left_of_node = corner[..., 0, 0], corner[..., 1, 0] + corner[..., 1, 1]
        directed[..., node, later] = -np.log(left_of_other)
        directed[..., later, node] = -np.log(left_of_node)
        instantaneous[..., node, later] = np.log(left_of_node / corner[..., 1, 1])
    return Granger(directed, instantaneous + instantaneous.mT)


def _innovations(signals: NDArray[np.floating], order: int) -> Doubles:
    """For each node, orthonormal rows that span its past, then what its past leaves of its present.

    Shape (..., n_nodes, order + 1, n_times - order). Rows that a flat signal lacks are zero.
    """
    series = np.ascontiguousarray(signals.mT, dtype=np.float64)
    lagged = sliding_window_view(series, series.shape[-1] - order, axis=-1)
    lagged = lagged - lagged.mean(axis=-1, keepdims=True)
    lagged /= np.linalg.norm(lagged, axis=-1, keepdims=True) + 1e-150
    factor = np.linalg.cholesky(lagged @ lagged.mT + 1e-2 * _JITTER * np.eye(order + 1))
    # A second pass takes out the rounding that smooth signals leave after the first.
    rough = np.linalg.inv(factor) @ lagged
    return np.linalg.inv(np.linalg.cholesky(rough @ rough.mT + _JITTER * np.eye(order + 1))) @ rough
