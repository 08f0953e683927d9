"""The site of `make docs`. CI builds the real one; here a broken link must stop the build."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def test_broken_links_and_anchors_fail_the_build(folder):
    pytest.importorskip("sphinx", reason="needs the docs extra")
    shutil.copytree(ROOT / "docs/site", folder / "docs/site")
    (folder / "README.md").write_text("# Front\n\n[a](docs/page.md#here) [b](docs/page.md#gone)\n")
    (folder / "docs/overview.md").touch()
    (folder / "docs/index.md").write_text("# Start\n\n```{toctree}\noverview\npage\n```\n")
    (folder / "docs/page.md").write_text("# Here\n\n[c](lost.md) ![d](no.png) [e](../README.md)\n")
    recipe = (ROOT / "Makefile").read_text().split("\tsphinx-build")[1].splitlines()[0]
    command = [sys.executable, "-m", "sphinx", *recipe.split()]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("WARNING")) == (1, 3), done.stderr
    assert all(name in done.stderr for name in ("gone", "lost.md", "no.png"))
