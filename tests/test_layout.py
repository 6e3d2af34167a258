"""The rules of the source's layout that import-linter cannot state."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = ("twin", "ingest", "services", "dashboards")


def imported_names(file):
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def reaches_in(importer, name):
    """Whether the dotted name has a private part that belongs to a package which does not hold the importer."""
    parts = tuple(name.split("."))
    private = [at for at, part in enumerate(parts) if part.startswith("_") and not part.startswith("__")]
    return parts[0] in PACKAGES and any(importer[:at] != parts[:at] for at in private)


def test_a_private_module_belongs_to_the_package_that_holds_it():
    assert reaches_in(("services", "cli"), "twin._flow.drawdown")
    assert not reaches_in(("twin", "what_if"), "twin._flow.drawdown")


def test_nothing_imports_a_private_module_of_another_package():
    files = [file.relative_to(ROOT) for package in PACKAGES for file in (ROOT / package).rglob("*.py")]
    found = [(str(f), name) for f in files for name in imported_names(ROOT / f) if reaches_in(f.parent.parts, name)]
    assert found == []


@pytest.mark.parametrize("folder", ["twin", "ingest/files", "services/cli", "services/store", "services/api"])
def test_a_large_package_is_grouped_into_folders(folder):
    assert 0 < len(list((ROOT / folder).glob("*.py"))) <= 12
