import importlib
import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]


def test_the_settings_page_is_up_to_date():
    script = runpy.run_path(ROOT / "docs" / "make_settings_table.py")
    assert script["PAGE"].read_text(encoding="utf-8") == script["current_page"]()


@pytest.mark.parametrize("package", ["configs", "features", "models", "recordings", "stream", "offline", "gui", "cli"])
def test_every_public_name_exists_and_is_listed(package):
    module, page = importlib.import_module(f"primed.{package}"), (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in module.__all__ if f"`{getattr(module, name).__name__}" not in page] == []


def test_links_lead_to_files():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text("utf-8"))]
    assert links and [(page.name, link) for page, link in links if not (page.parent / link).exists()] == []
