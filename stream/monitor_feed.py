"""Signal and graph for the monitor, on a socket of their own."""

import zmq

from ..configs.settings import Settings
from ..models.model import Model
from .engine import Engine
from .intake import Intake
from .results import Prediction
from .sockets import Server, bound_address


class MonitorFeed:
    def __init__(
        self, server: Server, publish: str, model: Model, settings: Settings, engine: Engine, intake: Intake
    ) -> None:
        address = f"{publish.rpartition(':')[0]}:*" if publish.startswith("tcp://") else f"{publish}-monitor"
        self._socket = server.bind(zmq.XPUB, address, "--publish", {zmq.SNDHWM: 8})
        self.address = bound_address(self._socket)

    def note(self, prediction: Prediction) -> None:
        """Called after a prediction and its trigger have gone out."""

    def idle(self, now: float) -> None:
        """Called when the loop has nothing else to do."""
