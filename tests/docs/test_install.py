"""`make install` and the README's pip lines take the right build of torch. Nothing is fetched."""

import json
import os
import re
import shlex
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
CPU_INDEX = "https://download.pytorch.org/whl/cpu"
TORCH = (ROOT / "constraints.txt").read_text().split("torch==")[1].split()[0]


def script(path, body):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)


@pytest.mark.parametrize(
    ("has_gpu", "listed", "status", "asks_for_cpu_build"),
    [
        (True, TORCH, 0, False),
        (False, TORCH, 0, True),
        (False, TORCH, 1, True),
        (False, f"{TORCH}+cpu", 0, False),
    ],
    ids=["gpu", "no gpu", "no gpu, index down", "no gpu, own index has the build"],
)
def test_make_takes_the_cpu_build_without_a_gpu(
    shell, folder, has_gpu, listed, status, asks_for_cpu_build
):
    script(folder / "tools/uname", "echo Linux")
    script(folder / "tools/nvidia-smi", f"exit {int(not has_gpu)}")
    answers = f'case "$*" in index*) echo {listed};; *--index-url*) exit {status};; esac'
    script(folder / "venv/bin/pip", f'echo "$*" >> {folder}/calls\n{answers}')
    shell(f"PATH=$PWD/tools:$PATH MAKEFLAGS= make -C {ROOT} VENV=$PWD/venv $PWD/venv/.installed")
    calls = Path("calls").read_text()
    assert (f"--index-url {CPU_INDEX} torch" in calls) == asks_for_cpu_build
    assert "--editable" in calls.splitlines()[-1]


def index_with_torch(folder, *versions):
    (folder / "torch").mkdir(parents=True)
    for version in versions:
        with zipfile.ZipFile(folder / f"torch/torch-{version}-py3-none-any.whl", "w") as wheel:
            about = f"torch-{version}.dist-info"
            wheel.writestr(
                f"{about}/METADATA", f"Metadata-Version: 2.1\nName: torch\nVersion: {version}\n"
            )
            wheel.writestr(f"{about}/WHEEL", "Wheel-Version: 1.0\n")
    links = "".join(f'<a href="{path.name}">x</a>' for path in (folder / "torch").iterdir())
    (folder / "torch/index.html").write_text(f"<!DOCTYPE html>{links}")
    return folder.as_uri()


def test_each_of_the_readmes_lines_resolves_to_its_build(tmp_path):
    """Two folders stand in for the indexes, and torch for the project that requires it."""
    main = index_with_torch(tmp_path / "main", TORCH, "2.99.0")
    cpu = index_with_torch(tmp_path / "cpu", f"{TORCH}+cpu", "2.99.0+cpu")
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"][
        "optional-dependencies"
    ]
    settings = {key: value for key, value in os.environ.items() if not key.startswith("PIP_")}
    found = []
    for line in re.findall(r"(?m)^pip install .*", (ROOT / "README.md").read_text()):
        project = re.search(r"'\.\[(.*)\]'", line)
        assert set(project[1].split(",")) <= extras.keys()
        words = shlex.split(
            line.replace(project[0], "torch").replace(CPU_INDEX, cpu), comments=True
        )
        assert not any("http" in word for word in words)
        words += [
            "--index-url",
            main,
            "--dry-run",
            "--ignore-installed",
            "--quiet",
            "--report",
            "-",
        ]
        report = subprocess.check_output(
            [sys.executable, "-m", *words, "--disable-pip-version-check"],
            cwd=ROOT,
            env=settings | {"PIP_CONFIG_FILE": os.devnull},
        )
        found += [each["metadata"]["version"] for each in json.loads(report)["install"]]
    assert found == [TORCH, f"{TORCH}+cpu"]
