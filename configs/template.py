"""The commented settings file that `primed init` writes."""

from collections.abc import Iterator, Mapping
from typing import Any

import yaml
from pydantic import BaseModel

from .loading import load_settings
from .settings import Classes


def commented_config(preset: str, chosen: Mapping[str, Any], remarks: Mapping[str, str]) -> str:
    """Every setting with its meaning. Those in `chosen`, by dotted key, are set; the rest show their default."""
    settings = load_settings(preset, [f"{key}={_flow(value)}" for key, value in chosen.items()])
    head = ["# Settings for primed. To change one, remove the # before it and before its section.", ""]
    return "\n".join([*head, f"preset: {preset}", *_lines(settings, "", chosen, remarks), ""])


def _lines(section: BaseModel, prefix: str, chosen: Mapping[str, Any], remarks: Mapping[str, str]) -> Iterator[str]:
    indent = "  " * prefix.count(".")
    plain = section.model_dump(mode="json")
    for name, field in type(section).model_fields.items():
        key, value = prefix + name, getattr(section, name)
        is_set = any(other == key or other.startswith(f"{key}.") for other in chosen)
        if not prefix:
            yield ""
        if key in remarks:
            yield from (f"{indent}# {line}" for line in remarks[key].splitlines())
        start = f"{indent}{'' if is_set or not prefix else '# '}{name}:"
        if isinstance(value, BaseModel) and not isinstance(value, Classes):
            yield start
            yield from _lines(value, f"{key}.", chosen, remarks)
        else:
            yield f"{start} {_flow(plain[name])}".ljust(34) + f"  # {field.description}"


def _flow(value: Any) -> str:
    text = yaml.safe_dump([value], default_flow_style=True, allow_unicode=True, sort_keys=False, width=10**6)
    return text.strip()[1:-1]
