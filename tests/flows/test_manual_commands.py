"""The commands and links in the README and the manual work.

A page's commands run in order on a tiny line. sfdl's programs run in this process, because each new
process would spend seconds importing torch.
"""

import re
import shlex
import shutil
import textwrap
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from seismic_files import seg2

import sfdl
from sfdl.programs.cli.launcher import all_programs
from sfdl.stages import Panel, Stage

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
PROGRAMS = {program.name: program for program in all_programs().values()}

SHORTER = {"steps": "2", "n3": "4", "gathers": "2", "stackgathers": "2"}
"""Added to each program that takes them: the last value of a parameter wins."""

RUN_ELSEWHERE = {
    r"^make ": "../.ci/run",
    r"^pip install ": "docs/test_install.py",
    r"^cd examples/\S+ && scons": "flows/test_examples.py",
    r"train_denoisers\.py": "methods/shipped/test_pretraining.py",
    r"^torchrun ": "training/test_distributed_training.py",
    r"\b(workers|scheduler)=": "programs/test_denoise_at_scale.py",
}
"""Commands that install, build or start a cluster, and where commands of their kind are run."""

COPIES = {
    "shots.sgy": "raw.sgy raw/a.sgy raw/b.sgy denoised.sgy line.sgy line13.sgy labelled.sgy "
    "marine.sgy land.sgy fibre.sgy stack.sgy",
    "noisy.rsf": "sum.rsf test.rsf",
    "clean.rsf": "signal.rsf",
    "added.rsf": "blending.rsf linear.rsf",
}
"""The inputs that the pages suppose, by the file that stands in for them."""


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def commands(page):
    """The lines of shell blocks, fenced or indented, in order and with continuations joined."""
    text = re.sub(r"(?ms)^ *```(?!sh|console)\S+\n.*?^ *```", "", page.read_text())
    found = re.findall(r"(?ms)^```(?:sh|console)\n(.*?)^```|(?<=\n\n)((?:^    [^\n]*\n)+)", text)
    script = re.sub(r"\\\n|(?<=\|)\n", " ", "".join(map("".join, found)))
    return [re.sub(r"\s+#.*", "", line).strip() for line in script.splitlines() if line.strip()]


@pytest.fixture(scope="module")
def inputs(tmp_path_factory, run_anywhere):
    made = tmp_path_factory.mktemp("inputs")
    run_anywhere("sfsynthshots n1=384 n2=48 n3=5 to=segy", stdout=made / "truth.sgy")
    extras = f"boxes={made}/noise.csv", f"added={made}/added.sgy"
    noise = "sfaddnoise snr=1 share=0.5"
    run_anywhere(noise, *extras, stdin=made / "truth.sgy", stdout=made / "shots.sgy")
    for tape, name in {"shots": "noisy", "truth": "clean", "added": "added"}.items():
        packed = run_anywhere("sfdlconvert to=rsf", stdin=made / f"{tape}.sgy").stdout
        (made / f"{name}.rsf").write_bytes(packed)
    for name in ("raw", "denoised", "noise"):
        (made / name).mkdir()
    for source, names in COPIES.items():
        for name in names.split():
            shutil.copy(made / source, made / name)
    shutil.copy(ROOT / "sfdl/pretrained/default.rsf", made / "snd.rsf")
    return made


@pytest.fixture
def run_line(inputs, folder, run, shell, monkeypatch):
    """Run a pipeline of sfdl's programs here, and any other line in bash."""
    shutil.copytree(inputs, folder, dirs_exist_ok=True)

    def run_program(words, stdin):
        files = {}
        for sign in {"<", ">"} & set(words):
            at = words.index(sign)
            files[sign], words = Path(words[at + 1]), words[:at] + words[at + 2 :]
        name, *words = [f"sf{words[1]}", *words[2:]] if words[0] == "sfdl" else words
        words = [each for w in words for each in (sorted(Path().glob(w)) if "*" in w else [w])]
        words += [f"{key}={n}" for key, n in SHORTER.items() if key in PROGRAMS[name].parameters]
        words += ["width=2"] * any(str(word).startswith("preset=") for word in words)
        done = run(name, *words, stdin=files.get("<", stdin), stdout=files.get(">"))
        assert ">" not in files or files[">"].stat().st_size
        return done.stdout

    def run_line(line):
        if not re.match(r"(< \S+ )?(sfdl \w|sf(?!dl\b))", line):
            return shell(line).stdout
        piped = b""
        for program in line.split(" | "):
            piped = run_program(shlex.split(program), piped)
        return piped

    def run_filter(command, source, target):
        target.write_bytes(run_line(f"< {source} {command}"))
        return []

    monkeypatch.setattr("sfdl.qc.planted.bench.run_filter", run_filter)
    return run_line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_commands_run_in_order(page, run_line):
    for line in dict.fromkeys(commands(page)):
        if "sfdl/pretrained" in line:  # Not sooner: Python would take the folder for the package.
            shutil.copytree(ROOT / "sfdl/pretrained", "sfdl/pretrained", dirs_exist_ok=True)
        if "*.dat" in line:
            write_seg2_shots()
        if re.search(r"python (-m )?benchmarks\b", line):
            # In full they take minutes. benchmarks/test_commands.py runs each on a tiny input.
            assert b"usage:" in run_line(f"cd '{ROOT}' && {line} --help")
        elif not any(re.search(pattern, line) for pattern in RUN_ELSEWHERE):
            run_line(line)


def write_seg2_shots():
    pytest.importorskip("obspy", reason="needs the obspy extra")
    for number in (1, 2):
        Path(f"shot{number}.dat").write_bytes(seg2(np.arange(240).reshape(6, 40)))


def test_no_command_in_a_block_is_passed_over():
    for page in PAGES:
        redirected = re.findall(r"(?m)^ *(< \S+ sf\w+)", page.read_text())
        assert len(redirected) == sum(line.startswith("< ") for line in commands(page)), page.name
    assert all((ROOT / "tests" / place).exists() for place in RUN_ELSEWHERE.values())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_parameters_and_scripts_that_a_page_names_exist(page):
    quoted = re.findall(r"`([^`\n]+)`", page.read_text())
    for text in [*quoted, *commands(page)]:
        for name, words in re.findall(r"\b(sf\w+)((?: +\w+=[^\s']*)+)", text):
            if name in PROGRAMS:
                known = {*PROGRAMS[name].parameters, "par"}
                assert set(re.findall(r" (\w+)=", words)) <= known, text
        for script in re.findall(r"\b(?:benchmarks|examples|tests|sfdl)/[\w/-]+\.py", text):
            assert (ROOT / script).exists() or script == "sfdl/stages/clip.py", text


def test_the_flow_on_the_scons_page_builds(run_line):
    Path("SConstruct").write_text(blocks(ROOT / "docs/scons.md", "python")[0])
    run_line("scons -Q quick=y")
    assert all(Path(name).stat().st_size for name in ("next.sgy", "removed.sgy", "Fig/qc.png"))


def test_the_stage_on_the_architecture_page_clips():
    code = re.search(r"(?s)```python\n(.*?)```", (ROOT / "docs/architecture.md").read_text())[1]
    names = {"dataclass": dataclass, "np": np, "Panel": Panel, "Stage": Stage}
    exec(textwrap.dedent(code), names)
    data = np.random.default_rng(0).standard_normal((16, 200)).astype(np.float32)
    data[3, 50] = 100
    clipped = sfdl.denoise(data, 0.004, model=names["Clip"]())
    assert np.argwhere(clipped != data).tolist() == [[3, 50]]
    assert clipped[3, 50] == pytest.approx(6 * data.std(), rel=0.01)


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
