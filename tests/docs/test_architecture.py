"""docs/architecture.md matches the tree."""

import re
from configparser import ConfigParser
from pathlib import Path

ROOT = Path(__file__).parents[2]
PACKAGE = ROOT / "sfdl"


def table(heading):
    """The name in each row's first cell, with the modules in its last."""
    page = (ROOT / "docs/architecture.md").read_text()
    section = page.split(f"## {heading}\n")[1].split("\n## ")[0]
    rows = [row.split("|")[1:-1] for row in section.splitlines() if row.startswith("| `")]
    return {cells[0].strip("` "): re.findall(r"`(\w+\.py)`", cells[-1]) for cells in rows}


def test_every_folder_and_loose_module_of_the_package_has_a_row():
    sources = [path for path in PACKAGE.rglob("*.*") if "__pycache__" not in path.parts]
    found = {f"{path.parent.relative_to(PACKAGE)}/" for path in sources} - {"./"}
    found |= {path.name for path in PACKAGE.glob("[!_]*.py")}
    assert set(table("Layers")) == found


def test_the_files_and_folders_that_it_names_exist():
    starts = [PACKAGE / name / file for name, files in table("Layers").items() for file in files]
    beside = [ROOT / name for name in table("Beside the package")]
    assert starts and beside
    assert [path for path in starts + beside if not path.exists()] == []


def test_the_rows_are_in_the_order_that_the_import_check_enforces():
    (settings := ConfigParser()).read(ROOT / "setup.cfg")
    layers = settings["importlinter:contract:layout"]["layers"].strip().splitlines()
    depth = {name: at for at, layer in enumerate(layers) for name in re.findall(r"\.(\w+)", layer)}
    depths = [depth[re.split(r"[/.]", name)[0]] for name in table("Layers")]
    assert depths == sorted(depths)
