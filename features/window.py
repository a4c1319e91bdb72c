"""One window, and the steps that several families share, each computed at most once."""

from functools import cached_property

import numpy as np

from ..configs.feature_settings import FeatureSettings
from .filter_bank import FilterBank, usable_bands
from .layout import Floats, Layout
from .mains import nuisance_basis

_SILENT = np.float32(1e-20)


class Frontend:
    """The set-up behind every window of one layout."""

    def __init__(self, layout: Layout, settings: FeatureSettings) -> None:
        self.layout = layout
        self.nodes = layout.ch_names
        self.bands = usable_bands(settings.bands, layout.geometry.sfreq)
        # The average of one channel is that channel.
        self.averages = settings.reference == "average" and len(self.nodes) > 1
        self.gains = layout.gains
        nuisance = nuisance_basis(layout.geometry.n_span, layout.geometry.sfreq, layout.line_hz)
        self.nuisance = nuisance.astype(np.float32)
        self.bank = FilterBank(layout.geometry, self.bands, nuisance)

    def referenced(self, signal: Floats) -> Floats:
        """Any array whose last axis is nodes, against the reference."""
        return signal - signal.mean(axis=-1, keepdims=True) if self.averages else signal


class Window:
    def __init__(self, frontend: Frontend, samples: Floats) -> None:
        """`samples` is context and window in SI units, shape (n_span, n_channels)."""
        self.frontend = frontend
        # Offsets can be a thousand times the signal, and would take float32's precision with them.
        self.signal: Floats = samples - samples[-1]
        self.signal *= frontend.gains

    @cached_property
    def clean(self) -> Floats:
        """Context and window without offset, trend and mains, unreferenced; shape (n_span, n_nodes)."""
        basis = self.frontend.nuisance
        return np.subtract(self.signal, basis @ (basis.T @ self.signal), dtype=np.float32)

    @cached_property
    def analytic(self) -> Floats:
        """The filter bank's output, unreferenced; `frontend.bank.rows` splits it into bands."""
        return self.frontend.bank(self.signal)

    @cached_property
    def referenced_analytic(self) -> Floats:
        return self.frontend.referenced(self.analytic)

    @cached_property
    def plv(self) -> Floats:
        """Phase-locking value of each pair, with a zero diagonal; shape (n_bands, n_nodes, n_nodes)."""
        rows, n_nodes = self.frontend.bank.rows, len(self.frontend.nodes)
        graphs = np.empty((len(rows), n_nodes, n_nodes), dtype=np.float32)
        gram = np.empty((n_nodes, n_nodes), dtype=np.complex64)
        for graph, band in zip(graphs, rows, strict=True):
            parts = self.referenced_analytic[band]
            n_times = len(parts) // 2
            phasors = np.empty((n_times, n_nodes), dtype=np.complex64)
            phasors.real, phasors.imag = parts[:n_times], parts[n_times:]
            phasors *= np.float32(n_times**-0.5) / (np.abs(phasors) + _SILENT)
            np.abs(np.matmul(phasors.conj().T, phasors, out=gram), out=graph)
        graphs.reshape(len(rows), -1)[:, :: n_nodes + 1] = 0
        return graphs
