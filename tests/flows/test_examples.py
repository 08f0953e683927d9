"""Every SConstruct and shell pipeline of the project runs, in its shortened form."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
FLOWS = [
    Path(),
    *sorted(path.parent.relative_to(ROOT) for path in ROOT.glob("examples/*/SConstruct")),
]
SCRIPTS = sorted(path.name for path in ROOT.glob("examples/shell/*.sh"))


@pytest.mark.parametrize("example", FLOWS, ids=lambda example: example.name or "demo")
def test_a_flow_builds_once_and_cleans_up(example, copy_example, shell, folder, request):
    if "rsf.proj" in (ROOT / example / "SConstruct").read_text():
        request.getfixturevalue("madagascar")
    copy_example(example)
    before = made_files(folder)
    shell("scons -Q quick=y")
    made = made_files(folder) - before
    assert made
    assert [path.name for path in made if not path.stat().st_size] == []
    assert shell("scons -Q --question quick=y", check=False).code == 0, "a second run has work"
    shell("scons -Q --clean quick=y")
    assert made_files(folder) == before


def made_files(folder):
    hidden = (".sconsign", "__pycache__")
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path for path in files if not any(word in str(path) for word in hidden)}


def noise_removed(script, shell):
    """The overall SNR2 that a script prints, or else that of the file that it denoised."""
    printed = shell(f"./{script}").text
    if not printed:
        assert "data:image" in Path("qc.html").read_text()
        printed = shell(
            "gzip -dc line.sgy.gz > line.sgy; sfsynthshots n3=2 to=segy > truth.sgy;"
            "< denoised.sgy sfpsnr ref=truth.sgy noisy=line.sgy"
        ).text
    return float(printed.split()[-1])


@pytest.mark.parametrize("script", SCRIPTS)
def test_a_shell_pipeline_removes_noise(script, copy_example, shell):
    copy_example("examples/shell")
    assert noise_removed(script, shell) > 0.3


@pytest.mark.parametrize("script", SCRIPTS)
def test_the_same_pipeline_scores_nothing_with_an_idle_filter(script, copy_example, shell):
    copy_example("examples/shell")
    Path(script).write_text(re.sub(r"sfdenoise\b( removed=\S+)?", "cat", Path(script).read_text()))
    assert abs(noise_removed(script, shell)) < 0.01
