"""Fail when a package imports one that it must not depend on."""

import ast
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "configs": [],
    "features": ["configs"],
    "models": ["configs", "features"],
    "recordings": ["configs"],
    "stream": ["configs", "features", "models", "recordings"],
    "offline": ["configs", "features", "models", "recordings", "stream"],
    "gui": ["configs", "stream.client", "stream.messages"],
    "cli": ["configs", "features", "models", "recordings", "stream", "offline", "gui"],
}


def imported_names(path: Path) -> Iterator[tuple[int, str]]:
    """Each import from the project, as a line number and a dotted name without `primed.`."""
    package = ["primed", *path.relative_to(ROOT).parts[:-1]]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            start = []
            if isinstance(node, ast.ImportFrom):
                start = package[: len(package) + 1 - node.level] if node.level else []
                start += [node.module] if node.module else []
            names = (".".join([*start, alias.name]) for alias in node.names)
            yield from ((node.lineno, name.removeprefix("primed.")) for name in names if name.startswith("primed."))


def main() -> int:
    faults = [
        f"{path.relative_to(ROOT)}:{line}: {folder} may not import {name}"
        for folder, allowed in MAY_IMPORT.items()
        for path in sorted((ROOT / folder).rglob("*.py"))
        for line, name in imported_names(path)
        if not f"{name}.".startswith(tuple(f"{each}." for each in (folder, *allowed)))
    ]
    print("\n".join(faults) or "All imports point the right way.")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main())
