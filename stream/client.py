"""A client of a running decoder."""

import json
from collections.abc import Iterable
from typing import Self

import zmq

from .messages import OBSERVER_TOPICS, PUBLISH_ADDRESS, Message
from .sockets import connect


class Client:
    def __init__(self, address: str = PUBLISH_ADDRESS, topics: Iterable[str] = OBSERVER_TOPICS) -> None:
        self._socket = zmq.Context.instance().socket(zmq.SUB)
        for topic in topics:
            self._socket.subscribe(topic)
        connect(self._socket, address)

    def receive(self, timeout: float | None = None) -> Message | None:
        """The next message, with its topic under the key `topic`; None after `timeout` seconds."""
        if not self._socket.poll(None if timeout is None else round(1000 * timeout)):
            return None
        topic, payload = self._socket.recv_multipart()
        return {"topic": topic.decode(), **json.loads(payload)}

    def close(self) -> None:
        self._socket.close(linger=0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
