"""Reading the text files that people edit."""

import codecs
from pathlib import Path

from .errors import InputError


def read_text(path: Path) -> str:
    """Decode by byte-order mark, else as UTF-8, else as Windows-1252."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    for encoding in ("utf-16",) if utf16 else ("utf-8-sig", "cp1252"):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    raise InputError(f"{path} is not text in an encoding that primed knows. Save it as UTF-8.")
