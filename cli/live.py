"""Commands that use LSL."""

import json
import logging
import signal
from typing import Annotated

from typer import Option

from ..stream.messages import PUBLISH_ADDRESS
from .options import Config, Events, Hop, Json, Local, ModelPath, Overrides, RecordingPath

log = logging.getLogger("primed")


def replay(
    recording: RecordingPath,
    name: Annotated[str, Option(metavar="N", help="The streams are N and N-markers.")] = "primed",
    speed: Annotated[float, Option(metavar="X", help="Times faster than it was recorded.")] = 1.0,
    loop: Annotated[bool, Option("--loop", help="Start again at the end.")] = False,
    events: Events = None,
    local: Local = False,
) -> None:
    """Stream a recording over LSL, once a consumer is there."""
    _confine(local)
    from ..recordings.opening import open_recording

    opened = open_recording(recording, events)
    from ..stream.replay import Replay

    player = Replay(opened, name, speed)
    log.info(f'Streams "{name}" and "{name}-markers" are up, and wait for a consumer.')
    player.play(loop)


def run(
    model: ModelPath,
    stream: Annotated[
        str | None,
        Option(
            metavar="N",
            help="The signal: a name, or conditions such as type=EEG,host=pc1. Default: the only one.",
        ),
    ] = None,
    markers: Annotated[
        str | None,
        Option(metavar="N", help="The markers, or none. Default: N-markers, else the only marker stream."),
    ] = None,
    hop: Hop = None,
    publish: Annotated[str, Option(metavar="ADDR", help="Where messages go out.")] = PUBLISH_ADDRESS,
    config: Config = None,
    overrides: Overrides = None,
    local: Local = False,
) -> None:
    """Decode a live stream and publish the predictions."""
    _confine(local)
    from ..configs.loading import deployed_settings
    from ..models.model_file import load_model
    from ..stream.live import LiveLoop, RunOptions

    loaded = load_model(model)
    settings = deployed_settings(loaded.settings, config, overrides or ())
    loop = LiveLoop(loaded, settings, RunOptions(stream, markers, hop, publish))
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: loop.stop())
    log.info(f"Publishing on {loop.publisher.address}.")
    loop.run()


def streams(as_json: Json = False, local: Local = False) -> None:
    """List the LSL streams in reach."""
    _confine(local)
    from ..stream.discovery import describe, look

    headers = [found.header for found in look(1.5)]
    if as_json:
        keys = ("name", "type", "host", "source_id", "sfreq")
        print(json.dumps([{key: getattr(h, key) for key in keys} | {"n_channels": len(h.labels)} for h in headers]))
    elif headers:
        print("\n".join(map(describe, headers)))
    else:
        log.info("No stream is in reach.")


def _confine(local: bool) -> None:
    if local:
        from ..stream.lsl_scope import confine_to_this_machine

        confine_to_this_machine()
