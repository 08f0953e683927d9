"""The commands and links in the README and the manual work."""

import re
from pathlib import Path

import pytest

from sfdl.programs.cli.launcher import all_programs

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def shortened_programs():
    """Shell functions that cut training and checks short: the last value of a parameter wins."""
    return 'sfdenoisecheck() { command sfdenoisecheck "$@" stack=n; }\n' + "".join(
        f'{program.name}() {{ command {program.name} "$@" steps=2; }}\n'
        for program in all_programs().values()
        if "steps" in program.parameters
    )


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md"])
def test_the_sh_blocks_run_in_order(page, run, shell, folder):
    run("sfsynthshots n1=384 n2=96 n3=4 to=segy", stdout="truth.sgy")
    run("sfaddnoise snr=1 share=0.5 boxes=noise.csv", stdin=Path("truth.sgy"), stdout="shots.sgy")
    script = "".join(blocks(ROOT / page, "sh"))
    shell(shortened_programs() + script)
    outputs = re.findall(r"> *([\w.]+)", script)
    assert outputs
    assert all(Path(output).stat().st_size for output in outputs)


def test_make_has_the_targets_that_the_pages_name():
    named = {
        name
        for page in PAGES
        for name in re.findall(r"(?m)(?:^|`)make (\w+)(?:`|$| +#)", page.read_text())
    }
    assert (
        {"demo", "test"}
        <= named
        <= set(re.findall(r"(?m)^(\w+):", (ROOT / "Makefile").read_text()))
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, _, anchor in re.findall(r"\]\(([^):#]*)(#([^)]+))?\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_commands_that_control_a_filter_run(run):
    run("sfsynthshots n1=128 n2=32 n3=10 to=segy", stdout="shots.sgy")
    commands = "".join(blocks(ROOT / "docs/control.md", "sh")).splitlines()
    assert commands
    for command in commands:
        source, words, target = re.fullmatch(r"< (\S+) (.*) > (\S+)", command).groups()
        run(words, stdin=Path(source), stdout=target)
