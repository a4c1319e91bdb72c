"""Commands that make and look at recordings."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .options import (
    Events,
    Json,
    RecordingPath,
)


def simulate(
    out: Annotated[Path, Argument(metavar="OUT", help="A .fif, .edf or .vhdr file to write.")],
    seed: Annotated[int, Option(help="Each seed is another session of the same person.")] = 0,
    channels: Annotated[int, Option(help="Contacts, eight to a shaft.")] = 32,
    trials: int = 150,
    effect: Annotated[str, Option(help="How the state shows: power, coupling, lags, all or none.")] = "all",
    sfreq: Annotated[float, Option(help="Sampling rate in Hz.")] = 1000.0,
) -> None:
    """Write a simulated sEEG session of the cue, delay, go task."""
    from ..recordings import simulator
    from ..recordings.export import export_path, write_recording

    out = export_path(out)
    write_recording(simulator.simulate(simulator.Simulation(seed, channels, trials, effect, sfreq)), out)
    print(out)


def inspect(recording: RecordingPath, events: Events = None, as_json: Json = False) -> None:
    """Show a recording's rate, channels and markers."""
    from ..recordings.opening import open_recording
    from ..recordings.summary import summarize, summary_text

    opened = open_recording(recording, events)
    print(json.dumps(summarize(opened), allow_nan=False) if as_json else summary_text(opened))


def init(
    recording: Annotated[Path | None, Argument(metavar="[RECORDING]", help="Take the likely choices from it.")] = None,
    preset: Annotated[str | None, Option(metavar="NAME", help="seeg, ecog, eeg or meg.")] = None,
    events: Events = None,
) -> None:
    """Print a commented config to start from."""
    from ..recordings.opening import open_recording
    from ..recordings.suggestion import suggested_config

    print(suggested_config(recording and open_recording(recording, events), preset), end="")
