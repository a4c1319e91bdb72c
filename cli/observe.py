"""Commands that are clients of a running decoder."""

import json
import logging
from typing import Annotated

from typer import Argument

from ..stream.messages import PUBLISH_ADDRESS
from .options import Json, Keys

log = logging.getLogger("primed")

Address = Annotated[str, Argument(metavar="[ADDR]", help="Where the decoder publishes.")]


def listen(address: Address = PUBLISH_ADDRESS, keys: Keys = None, as_json: Json = False) -> None:
    """Print a decoder's messages. It does not count as a stimulator."""
    from ..stream.client import Client
    from ..stream.narration import Narrator

    narrate = Narrator()
    with Client(address, keys=keys) as client:
        log.info(f"Listening to {address}.")
        while True:
            if (message := client.receive(0.2)) and (line := json.dumps(message) if as_json else narrate(message)):
                print(line, flush=True)
