"""The config that `primed init` suggests."""

from ..configs.errors import InputError, listing
from ..configs.loading import PRESETS
from ..configs.template import commented_config
from .recording import Recording


def suggested_config(recording: Recording | None, preset: str | None) -> str:
    if preset is not None and preset not in PRESETS:
        raise InputError(f'There is no preset "{preset}". Choose from: {listing(PRESETS)}.')
    remarks = {}
    if recording is not None:
        markers = listing((f"{label} ({count})" for label, count in recording.marker_counts.items()), 30)
        remarks["task"] = f"Markers in {recording.name}: {markers}"
    return commented_config(preset or "seeg", {}, remarks)
