"""Rewrite the table of docs/settings.md from the schema."""

import json
from collections.abc import Iterator
from pathlib import Path

from pydantic import BaseModel

from primed.configs import Settings

PAGE = Path(__file__).with_name("settings.md")
HEADER = "| setting | default | meaning |\n|---|---|---|\n"


def rows(section: BaseModel, prefix: str = "") -> Iterator[str]:
    defaults = section.model_dump(mode="json")
    for name, field in type(section).model_fields.items():
        if isinstance(value := getattr(section, name), BaseModel):
            yield from rows(value, f"{prefix}{name}.")
        else:
            default = json.dumps(defaults[name]).replace('"', "")
            yield f"| `{prefix}{name}` | `{default}` | {field.description} |\n"


def current_page() -> str:
    return PAGE.read_text(encoding="utf-8").partition(HEADER)[0] + HEADER + "".join(rows(Settings()))


if __name__ == "__main__":
    PAGE.write_text(current_page(), encoding="utf-8")
