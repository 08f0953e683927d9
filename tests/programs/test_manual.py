"""The man pages, their examples, the launcher and bash completion."""

import re
import shlex
import shutil
import tomllib
from itertools import groupby
from pathlib import Path

import pytest

from sfdl.programs.cli.launcher import all_programs, load_program
from sfdl.programs.cli.manual import OVERVIEW_EXAMPLE, pages

ROOT = Path(__file__).parents[2]
PROGRAMS = {program.name: program for program in all_programs().values()}
EXAMPLES = {"sfdl": OVERVIEW_EXAMPLE} | {name: each.example for name, each in PROGRAMS.items()}

# Added to each command that takes them, so that examples run in moments.
QUICK = {"steps": 2, "rounds": 1}
QUICK_FOR = {
    "sfdenoisecheck": "stack=n",
    "sfsynthshots": "n1=192 n2=48 n3=4",
    "sfsntrain": "width=4",
}

# The files that examples may take for granted.
GIVEN_FILES = """
sfsynthshots to=segy > truth.sgy
< truth.sgy sfaddnoise type=swell > shots.sgy
< shots.sgy sfbaseline method=lowcut > denoised.sgy
< shots.sgy sfpatch size=96,24 boxes=noise.csv class=clean out=stdout > clean.rsf
< shots.sgy sfpatch size=96,24 boxes=noise.csv class=noisy out=stdout > noisy.rsf
< clean.rsf sfsntrain noisy=noisy.rsf out=stdout > snt.rsf
< clean.rsf sfnoisetransfer noisy=noisy.rsf model=snt.rsf out=stdout > synthetic.rsf
< synthetic.rsf sfsndtrain clean=clean.rsf remix=n out=stdout > snd.rsf
"""


def run_pipelines(run, script):
    """Run shell lines of our programs, `<`, `>` and `|` in this process, to import torch once."""
    for line in re.sub(r"\\\n|(?<=\|)\s*\n", " ", script).splitlines():
        data, words = b"", shlex.split(line, comments=True)
        for stage in (list(stage) for bar, stage in groupby(words, "|".__eq__) if not bar):
            files = {}
            for sign in {"<", ">"} & {*stage}:
                files[sign] = Path(stage.pop(stage.index(sign) + 1))
                stage.remove(sign)
            name, *arguments = stage[1:] if stage[0] == "sfdl" else stage
            program = load_program(name)
            arguments += [f"{key}={QUICK[key]}" for key in QUICK if key in program.parameters]
            arguments += QUICK_FOR.get(program.name, "").split()
            data = run(name, *arguments, stdin=files.get("<", data), stdout=files.get(">")).stdout
            named = [word.removeprefix("out=") for word in arguments if word.startswith("out=")]
            assert data or Path(files.get(">") or named[-1]).stat().st_size


@pytest.fixture(scope="module")
def given_files(tmp_path_factory, run_anywhere):
    place = tmp_path_factory.mktemp("given")
    (place / "noise.csv").write_text("gather,first_trace,last_trace\n1,5,30\n3\n")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(place)
        run_pipelines(run_anywhere, GIVEN_FILES)
    return place


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_example_runs(run, folder, given_files, name):
    shutil.copytree(given_files, folder, dirs_exist_ok=True)
    assert name in EXAMPLES[name]
    run_pipelines(run, EXAMPLES[name])


@pytest.mark.parametrize("name", PROGRAMS)
def test_help_opens_with_a_few_parameters_and_lists_each_once(run, name):
    program = PROGRAMS[name]
    text = re.sub(r"\nDescription:\n(  .*\n|\n)*", "\n", run(f"{name} --help").text)
    listed = re.findall(r"(?m)^  (\w+)=\S+(?:  |$)", text)
    required = {key for key, each in program.parameters.items() if each.required}
    assert required <= set(program.leading)
    assert 1 <= len(program.leading) <= 6
    assert listed[: len(program.leading)] == program.leading
    assert sorted(listed) == sorted(k for k, each in program.parameters.items() if not each.hidden)


def test_the_pages_are_up_to_date():
    kept, fresh = {path.name: path.read_text() for path in (ROOT / "man").glob("*.1")}, pages()
    stale = sorted(name for name in kept | fresh if kept.get(name) != fresh.get(name))
    assert not stale, "renew them with: python -m sfdl.programs.cli.manual man"


@pytest.mark.skipif(not shutil.which("groff"), reason="groff is not installed")
def test_pages_format_cleanly_and_examples_can_be_pasted(shell):
    source = "".join(pages().values()).encode()
    done = shell("groff -man -ww -Tutf8 -P-cbou", stdin=source)
    assert done.stderr == ""
    for example in EXAMPLES.values():
        assert all(line in done.text for line in example.splitlines())


def test_each_program_has_a_command():
    scripts = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["scripts"]
    del scripts["sfdl"]
    assert scripts == {name: f"sfdl.programs.{name[2:]}:main" for name in PROGRAMS}


def test_the_launcher_lists_every_program_without_heavy_imports(shell):
    done = shell("PYTHONPROFILEIMPORTTIME=1 sfdl")
    assert all(f"\n  {name[2:]} " in done.text for name in PROGRAMS)
    imported = {line.split()[-1] for line in done.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"torch", "scipy", "matplotlib"}


def test_the_launcher_suggests_the_nearest_program(shell):
    shell("sfdl pacth", fails="there is no program pacth; did you mean patch?")


def test_bash_completes_programs_parameters_and_values(shell):
    offers = {
        "sfdl pat": "patch",
        "sfpatch ov": "overlap=",
        "sfdl patch size=8,8 ov": "overlap=",
        "sfdl info rep": "report=",
        "sfpatch class=": "clean noisy",
        "sfpatch class=n": "noisy",
        "sfpatch table=": "",  # Offering nothing leaves bash to complete file names.
        "sfpatch < ": "",
    }
    script = """source <(sfdl completion); COMP_WORDBREAKS=' ='; set +e
    while IFS= read -r COMP_LINE; do
        COMP_POINT=${#COMP_LINE}; _sfdl "${COMP_LINE%% *}"; echo "${COMPREPLY[*]}"
    done"""
    done = shell(script, stdin="".join(f"{line}\n" for line in offers).encode())
    assert dict(zip(offers, done.text.splitlines(), strict=True)) == offers
