"""The manual's pictures, and the script that draws them."""

from pathlib import Path

import numpy as np
import pytest

PICTURES = Path(__file__).parents[2] / "docs/pictures"


def test_the_pictures_stay_small():
    assert 0 < sum(path.stat().st_size for path in PICTURES.glob("*.png")) < 3_000_000


def test_the_script_draws_three_panels(shell):
    images = pytest.importorskip("matplotlib.image", reason="needs the plots extra")
    shell(f"python '{PICTURES}/draw.py' swell --folder drawn")
    middle = images.imread("drawn/swell.png")[100:350]
    panels = np.array_split(middle, 3, axis=1)
    assert [np.mean((panel > 0.1) & (panel < 0.9)) > 0.5 for panel in panels] == [True] * 3
