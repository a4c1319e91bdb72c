"""Opening ZeroMQ sockets, with errors that a user can act on."""

import errno

import zmq

from ..configs.errors import InputError


def bind(socket: zmq.Socket, address: str, option: str) -> str:
    """Bind, and return the address with any `*` port filled in."""
    try:
        socket.bind(address.replace("//localhost:", "//127.0.0.1:"))
    except zmq.ZMQError as error:
        socket.close(linger=0)
        if error.errno == errno.EADDRINUSE:
            raise InputError(
                f"The port of {address} is in use, perhaps by another primed run.\n"
                f"Stop that program, or choose another port: {option} tcp://127.0.0.1:PORT"
            ) from None
        raise InputError(f"Cannot use {option} {address}: {zmq.strerror(error.errno or 0)}. {_FORM}") from None
    return socket.getsockopt_string(zmq.LAST_ENDPOINT)


def connect(socket: zmq.Socket, address: str) -> None:
    try:
        socket.connect(address)
    except zmq.ZMQError as error:
        socket.close(linger=0)
        raise InputError(f"Cannot connect to {address}: {zmq.strerror(error.errno or 0)}. {_FORM}") from None


_FORM = "An address looks like tcp://127.0.0.1:5555."
