"""Sphinx's settings for `make docs`. The site needs no network, to build or to read."""

import re
from pathlib import Path

from sphinx.application import Sphinx

import sfdl
from sfdl.programs.cli.command import Program
from sfdl.programs.cli.launcher import all_programs

project = html_title = "sfdl"
release = sfdl.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["site"]
default_role = "literal"  # Docstrings mark code as Markdown does.
highlight_language = "text"
smartquotes = False  # They would turn --help into a dash.

myst_heading_anchors = 4
autodoc_typehints = "none"
autodoc_member_order = "bysource"

html_theme = "furo"
html_show_copyright = html_copy_source = False
html_show_search_summary = False  # A page opened from a file may not fetch the others.
html_static_path = ["static"]
html_css_files = ["site.css"]

README = Path(__file__).parents[2] / "README.md"


def plain(text: str) -> str:
    """Markdown that shows `text` as it is, on one line."""
    return re.sub(r"([\\`*_<>\[\]|#])", r"\\\1", " ".join(text.split()))


def program_section(program: Program) -> str:
    """What `--help` and the man page say, from the same declarations."""
    paragraphs = [
        f"```\n{text[2:]}\n```" if text.startswith("\b\n") else plain(text)  # click's "do not wrap"
        for text in program.description.split("\n\n")
    ]
    rows = [
        "| `{}` | {} |".format(parameter.form.replace("|", r"\|"), plain(parameter.explanation))
        for group in program.groups.values()
        for parameter in group
    ]
    return "\n\n".join(
        [
            f"## {program.name}",
            plain(program.summary),
            f"```\n{program.usage}\n```",
            *paragraphs,
            "\n".join(["| Parameter | Meaning |", "|---|---|", *rows]),
            f"```sh\n{program.example}\n```",
        ]
    )


def fill_pages(app: Sphinx, page: str, source: list[str]) -> None:
    """Make a page of the README, and write out the programs' reference."""
    if page == "overview":
        text = README.read_text().replace("](docs/", "](")
        source[0] = text.replace("# sfdl\n", "# Installing, results and limits\n", 1)
    elif page == "programs":
        source[0] += "\n" + "\n\n".join(map(program_section, all_programs().values()))
    source[0] = source[0].replace("](../README.md", "](overview.md")


def setup(app: Sphinx) -> None:
    app.connect("source-read", fill_pages)
