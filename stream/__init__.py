"""The live loop and its clients. Importing this package loads pyzmq and nothing heavier."""

from .client import Client

__all__ = ["Client"]
