"""A file holds the form that its name promises, or the program says that it does not."""

from pathlib import Path

import pytest
from seismic_files import noise, rsf

QC = "sfdenoiseqc noisy=shots.rsf"


@pytest.fixture
def shots(folder):
    Path("shots.rsf").write_bytes(rsf(noise(16, 64)))
    return "shots.rsf"


@pytest.mark.parametrize(
    ("command", "name", "magic"),
    [
        (QC, "sheet.PDF", b"%PDF"),
        (QC, "figures.json", b"{"),
        ("sfdenoisecheck filter=cat", "figures.json", b"{"),
        ("sfnetview layers=1 channels=1", "layers.pdf", b"%PDF"),
    ],
)
def test_a_report_follows_its_name(run, shots, command, name, magic):
    assert "its name" not in run(command, stdin=shots, stdout=name).stderr
    assert Path(name).read_bytes().startswith(magic)


def test_a_report_follows_the_name_in_out(run, shots):
    run(QC, shots, "out=figures.json")
    assert Path("figures.json").read_bytes().startswith(b"{")


@pytest.mark.parametrize(
    ("name", "magic"), [("a.pdf", b"%PDF"), ("a.jpeg", b"\xff\xd8"), ("a", b"\x89PNG")]
)
def test_the_detectors_picture_follows_its_name(run, shots, name, magic):
    run(f"sfnoisedetect picture={name}", stdin=shots)
    assert Path(name).read_bytes().startswith(magic)


@pytest.mark.parametrize(
    ("command", "name", "form"),
    [(f"{QC} report=json", "sheet.png", "JSON"), ("sfpsnr ref=shots.rsf", "a.json", "TEXT")],
)
def test_a_name_that_cannot_be_followed_gets_a_warning(run, shots, command, name, form):
    assert f"{name} gets {form}" in run(command, stdin=shots, stdout=name).stderr
