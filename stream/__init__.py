"""The live loop and its clients. Importing this package loads pyzmq and nothing heavier."""

from .client import Client, request

__all__ = ["Client", "request"]
