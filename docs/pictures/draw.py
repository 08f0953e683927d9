"""Draw the manual's pictures from simulated data, with the programs as a user would run them."""

import argparse
import io
import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from PIL import Image

import sfdl
from sfdl.qc.panels import Display, panel_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_BYTES = 3_000_000
SHOTS, SHOWN = 5, 2  # The middle one has neighbours on both sides.
MARINE, LAND, STACK = "kind=marine seed=1003", "kind=land seed=1004", "kind=stack seed=1006"
# The simulator has no fibre records, so a marine shot is given a fibre's sample interval.
FIBRE = "kind=marine seed=1005 | sfdl dlconvert to=segy dt=0.0005"
BROWSER_FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--hide-scrollbars",
]


def shell(command: str) -> None:
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    words = ["bash", "-o", "pipefail", "-c", command]
    if subprocess.run(words, env=os.environ | {"PATH": path}, stdin=subprocess.DEVNULL).returncode:
        sys.exit(f"{command} failed")


def simulate(survey: str, noise: str) -> None:
    """Write a short noisy line to shots.sgy."""
    shots = f"sfdl synthshots n1=750 n2=160 n3={SHOTS} to=segy {survey}"
    shell(f"{shots} | sfdl addnoise seed=1004 {noise} > shots.sgy")


def shown_gather(command: str) -> tuple[np.ndarray, float]:
    shell(f"< shots.sgy {command} > out.sgy")
    gathers, dt = sfdl.read("out.sgy")
    return gathers[SHOWN], dt


def as_image(figure: "Figure") -> Image.Image:
    """In greys alone, which take a third of the bytes."""
    figure.savefig(drawn := io.BytesIO(), dpi=100)
    return Image.open(drawn).convert("L")


@dataclass(frozen=True)
class Removal:
    """A noise before and after `command`, and what went."""

    noise: str
    command: str = "sfdenoise"
    survey: str = MARINE

    def draw(self) -> Image.Image:
        simulate(self.survey, self.noise)
        (before, dt), (after, _) = shown_gather("cat"), shown_gather(self.command)
        panels = {"Input": before, self.command: after, "Removed": before - after}
        return as_image(panel_figure(panels, Display.fit(after, dt)))


@dataclass(frozen=True)
class Modes:
    """What each mode leaves and what it removes, on one gain and clip."""

    noise: str

    def draw(self) -> Image.Image:
        simulate(MARINE, self.noise)
        before, dt = shown_gather("cat")
        panels = {"Input": before}
        for mode in ("mode=safe", "mode=strong"):
            after, _ = shown_gather(f"sfdenoise {mode}")
            panels |= {mode: after, f"Removed by {mode}": before - after}
        return as_image(panel_figure(panels, Display.fit(panels["mode=safe"], dt)))


@dataclass(frozen=True)
class Page:
    """The top of the HTML page that `command` writes, as a browser shows it."""

    command: str
    height: int

    def draw(self) -> Image.Image:
        if not (browser := shutil.which("chromium") or shutil.which("google-chrome")):
            sys.exit("pictures of pages need chromium on PATH")
        simulate(MARINE, "type=swell,erratic snr=4,2,1,3,8")
        shell(f"< shots.sgy {self.command} > page.html")
        # Chromium's sandbox refuses to start as root.
        flags = BROWSER_FLAGS + ["--no-sandbox"] * (os.geteuid() == 0)
        flags += [f"--window-size=1100,{self.height}", f"--user-data-dir={Path.cwd()}/browser"]
        address = Path("page.html").resolve().as_uri()
        words = [browser, *flags, "--screenshot=page.png", address]
        subprocess.run(words, check=True, capture_output=True, timeout=120)
        return Image.open("page.png").convert("RGB").quantize(256)


PICTURES = {
    "denoising": Removal("type=swell,erratic snr=1.5"),
    "swell": Removal("type=swell snr=1.5"),
    "erratic": Removal("type=erratic,spikes snr=2"),
    "tug": Removal("type=tug snr=3", "sfdenoise mode=strong"),
    # These seeds draw a tone at the mains frequency, and a slow blast that starts at the source.
    "hum": Removal("type=hum snr=2 seed=1005", survey=LAND),
    "airblast": Removal("type=airblast snr=1 seed=5564", "sfdenoise model=groundroll", LAND),
    "random": Removal("type=bandpass band=5,100 snr=3", "sfdenoise mode=strong"),
    "groundroll": Removal("type=groundroll snr=1", "sfdenoise model=groundroll", LAND),
    "interference": Removal(
        "type=interference seed=1007 snr=2", "sfdenoise model=interference mode=strong"
    ),
    "das": Removal("type=stripes,fading snr=1.5", "sfdenoise model=das", FIBRE),
    "stack": Removal("type=bandpass band=5,100 snr=1.5", "sfdenoise mode=strong", STACK),
    "modes": Modes("type=swell,bandpass band=5,100 snr=2"),
    "qc": Page("sfdenoise | sfdenoiseqc noisy=shots.sgy", 1270),
    "check": Page(
        "sfdl denoisecheck filter=sfdenoise filter2='sfbaseline method=tfd fmax=125'", 800
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(PICTURES), help=", ".join(PICTURES))
    parser.add_argument("--folder", type=Path, default=Path(__file__).parent)
    settings = parser.parse_args()
    if unknown := set(settings.names) - set(PICTURES):
        parser.error(f"no picture {min(unknown)}; choose from {', '.join(PICTURES)}")
    folder = settings.folder.resolve()
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for name in settings.names:
            PICTURES[name].draw().save(target := folder / f"{name}.png", optimize=True)
            print(f"{target}: {target.stat().st_size / 1000:.0f} kB", flush=True)
    if (total := sum(path.stat().st_size for path in folder.glob("*.png"))) > MOST_BYTES:
        sys.exit(f"the pictures take {total} bytes, over {MOST_BYTES}; draw fewer or smaller ones")


if __name__ == "__main__":
    main()
