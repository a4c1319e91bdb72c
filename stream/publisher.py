"""The publishing socket."""

from collections import Counter
from collections.abc import Callable

import zmq

from .messages import VERSION, Message, encode
from .sockets import bind

_LINGER_MS = 500


class Publisher:
    """Never blocks: a subscriber that falls too far behind loses messages, and nobody else notices."""

    def __init__(self, context: zmq.Context, address: str, session: str, clock: Callable[[], float]) -> None:
        self._socket = context.socket(zmq.XPUB)
        self.address = bind(self._socket, address, "--publish")
        self._session, self._clock = session, clock
        self._counts: Counter[str] = Counter()

    def send(self, topic: str, fields: Message) -> Message:
        self._counts[topic] += 1
        message = {"v": VERSION, "session": self._session, "seq": self._counts[topic], "sent": self._clock()}
        message.update(fields)
        self._socket.send(topic.encode(), zmq.SNDMORE)
        self._socket.send(encode(message))
        return message

    def close(self) -> None:
        self._socket.close(linger=_LINGER_MS)
