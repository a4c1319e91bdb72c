"""The decoders, by their names in `decoder.kind`."""

from collections.abc import Callable

from ..configs.feature_settings import DecoderSettings
from .decoder import Decoder
from .ridge import RidgeDecoder
from .svm import SvmDecoder

DECODERS: dict[str, Callable[[DecoderSettings], Decoder]] = {
    "ridge": lambda settings: RidgeDecoder(),
    "svm": lambda settings: SvmDecoder(),
}


def make_decoder(settings: DecoderSettings) -> Decoder:
    return DECODERS[settings.kind](settings)
