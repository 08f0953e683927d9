"""No output of a run replaces another, or an input; and that is known before any is written."""

from pathlib import Path

import pytest
from seismic_files import noise, segy

LOWCUT = "sfbaseline method=lowcut"


@pytest.fixture
def files(run, folder):
    """Gives every file's bytes. The samples of b.rsf are where o/a.rsf's would go."""
    Path("o").mkdir()
    for name in ("a.sgy", "b.sgy"):
        Path(name).write_bytes(segy(noise(8, 20)))
    run("sfdlconvert to=rsf tfile=t.rsf", stdin="a.sgy", stdout="a.rsf")
    run(f"{LOWCUT} a.rsf out=o")
    Path("o/a.rsf").rename("b.rsf")
    return lambda: {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "command",
    [
        "sfdenoise a.sgy b.sgy out=o summary=o/a.sgy",
        "sfautodenoise a.sgy b.sgy out=o save=o/b.sgy",
        "sfdenoise a.sgy out=x.sgy.2 model=default,default checkpoint=x.sgy",
        f"{LOWCUT} a.rsf out=x.rsf summary=x.rsf@",
        f"{LOWCUT} a.rsf out=x removed=y summary=y@",
        f"{LOWCUT} a.rsf out=x.rsf summary=a.rsf@",
        f"{LOWCUT} a.rsf out=x.rsf summary=t.rsf@",
        f"{LOWCUT} a.rsf b.rsf out=o",
        "sfdlconvert a.sgy out=x.rsf hfile=x.rsf@",
    ],
)
def test_a_clash_is_refused_with_nothing_written(run, files, command):
    before = files()
    said = run(command, check=False)
    assert said.code == 1
    assert "the same file" in said.stderr or "would overwrite" in said.stderr
    assert files() == before


def test_the_samples_of_a_header_that_comes_through_a_pipe_are_an_input(run, files):
    before = files()
    run(f"{LOWCUT} out=x summary=a.rsf@", stdin=Path("a.rsf").read_bytes(), fails="would overwrite")
    assert files() == before
