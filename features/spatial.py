"""Spatial filters: one matrix that turns channels into nodes."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from .layout import Floats

Learner = Callable[[Iterable[Floats]], Floats]


class SpatialFilter(NamedTuple):
    nodes: tuple[str, ...]
    weights: Floats | Learner
    """Shape (n_channels, n_nodes), for unreferenced channels in working units.

    Or what learns it from such training signals, each of shape (n_span, n_channels) and without trend and mains.
    """
