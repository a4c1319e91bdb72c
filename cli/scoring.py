"""The `score` command."""

import logging
from pathlib import Path
from typing import Annotated

from typer import Option

from .options import (
    Config,
    Events,
    Hop,
    ModelPath,
    Overrides,
    RecordingPath,
)

log = logging.getLogger("primed")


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
