"""Commands that work on files."""

import json
import logging
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .options import (
    Config,
    Events,
    EventsOfRuns,
    Hop,
    Json,
    ModelPath,
    Overrides,
    RecordingPath,
    RecordingPaths,
)

log = logging.getLogger("primed")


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


def features(
    recordings: RecordingPaths,
    out: Annotated[Path, Option("--out", "-o", metavar="OUT.tsv", help="The table to write.")],
    hop: Hop = None,
    config: Config = None,
    overrides: Overrides = None,
    events: EventsOfRuns = None,
) -> None:
    """Write the features of each trial, or of each hop."""
    from ..configs.loading import load_settings
    from ..configs.output import check_writable
    from ..offline.feature_export import write_features
    from ..recordings.opening import open_recordings

    settings = load_settings(config, overrides or ())
    check_writable(out)
    n_rows = write_features(open_recordings(recordings, events or ()), settings, out, hop)
    log.info(f"Wrote {n_rows} rows to {out}.")


def train(
    recordings: RecordingPaths,
    out: Annotated[Path, Option("--out", "-o", metavar="NAME.primed", help="The model to write.")],
    config: Config = None,
    overrides: Overrides = None,
    events: EventsOfRuns = None,
) -> None:
    """Train a model, and say how good it is."""
    from ..configs.loading import load_settings
    from ..configs.output import check_writable
    from ..offline.training import train_model, write_training
    from ..offline.verdict import verdict
    from ..recordings.opening import open_recordings

    settings = load_settings(config, overrides or ())
    check_writable(out)
    model = train_model(open_recordings(recordings, events or ()), settings)
    write_training(model, out)
    print(verdict(model))


def score(
    model: ModelPath,
    recording: RecordingPath,
    out: Annotated[Path, Option("--out", "-o", metavar="OUT.tsv", help="The table to write.")],
    hop: Hop = None,
    config: Config = None,
    overrides: Overrides = None,
    events: Events = None,
) -> None:
    """Write what run would have said of a recording."""
    from ..configs.loading import deployed_settings
    from ..configs.output import check_writable
    from ..models.model_file import load_model
    from ..offline.scoring import score_recording, write_scores
    from ..recordings.opening import open_recording

    loaded = load_model(model)
    settings = deployed_settings(loaded.settings, config, overrides or ())
    check_writable(out)
    rows = score_recording(loaded, open_recording(recording, events), settings, hop)
    write_scores(rows, out)
    log.info(f"Wrote {len(rows)} rows to {out}; {sum(row.valid for row in rows)} are valid.")
