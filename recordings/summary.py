"""What `primed inspect` says of a recording."""

from typing import Any

from ..configs.errors import listing
from .recording import Recording


def summarize(recording: Recording) -> dict[str, Any]:
    return {
        "sfreq": recording.sfreq,
        "duration_s": recording.duration_s,
        "channels": [{"name": channel.name, "type": channel.type} for channel in recording.channels],
        "markers": recording.marker_counts,
    }


def summary_text(recording: Recording) -> str:
    by_type: dict[str, list[str]] = {}
    for channel in recording.channels:
        by_type.setdefault("bad" if channel.bad else channel.type, []).append(channel.name)
    return "\n".join(
        [
            f"{recording.name}: {recording.duration_s:.1f} s at {recording.sfreq:g} Hz",
            f"{len(recording.channels)} channels",
            *(f"  {kind} ({len(names)}): {listing(names)}" for kind, names in by_type.items()),
            f"{len(recording.markers)} markers",
            *(f"  {label} ({count})" for label, count in recording.marker_counts.items()),
        ]
    )
