"""SCons support: Madagascar's `Flow` and `Result`, with Madagascar or without it.

    from sfdl.flows import End, Flow, Result

    Flow("out.sgy", "shots.sgy", "denoise removed=removed.sgy")
    Result("qc", "out.sgy", "denoiseqc noisy=shots.sgy report=png")
    End()

Imported after `rsf.proj`, it adds sfdl's programs to Madagascar's own `Flow` instead.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from sfdl import __version__
from sfdl.errors import SfdlError, import_extra
from sfdl.filtering.cores import usable_cores
from sfdl.io.header import Header
from sfdl.io.limits import MAX_HEADER_BYTES
from sfdl.io.rsf.datapath import binary_name, find_named
from sfdl.io.run import program_run
from sfdl.io.sniff import END_OF_HEADER

__all__ = ["End", "Flow", "Plot", "Result", "setting"]

Names = str | os.PathLike[str] | Iterable[Any] | None
Setting = TypeVar("Setting", str, int, float)

_scons = import_extra("SCons.Script", "scons")
_madagascar = sys.modules.get("rsf.proj")
_settings = {"quick"}

# A checkpoint is no target, as SCons would delete it before the run that should resume from it.
_FLOW_ROLES = {"par": ("read", False), "checkpoint": ("kept", False)}
_KEPT_ENDS = ("", ".stage", ".gathers")
_GPU_VARIABLES = re.compile(r"CUDA_|NVIDIA_|NCCL_|HIP_|ROCR_|HSA_|PYTORCH_|TORCH_|SFDL_|TMPDIR$")
_WORD = r"""(?:'[^']*'|"[^"]*"|\\.|[^\s|;&()'"])+"""
_STAGE = re.compile(rf"(?P<program>{_WORD})(?P<arguments>(?:\s+{_WORD})*)")
_FILE_VARIABLE = re.compile(r"""(["']?)(\$(?:SOURCE|TARGET)S?\b|\$\{(?:SOURCE|TARGET)[^}]*\})\1""")


def Flow(
    target: Names,
    source: Names,
    flow: str,
    stdout: int = 1,
    stdin: int = 1,
    suffix: str = ".rsf",
    src_suffix: str = ".rsf",
    split: Any = None,
    reduce: str = "cat",
) -> Any:
    """Make targets from sources with a pipeline, which reads the first and writes the first.

    Names are a string split at spaces, or a list; one with no dot gets the suffix, unless it is
    a `Path`. Files that sfdl's programs take as parameters are sources and targets without being
    listed. `stdin=0` reads nothing; `stdout=0` discards the output and `stdout=-1` shows it. Only
    Madagascar acts on `split` and `reduce`: here the step runs whole.
    """
    targets, sources = _nodes(target, suffix), _nodes(source, src_suffix)

    def quoted(variable: re.Match[str]) -> str:
        names = _project.subst_list(variable[2], target=targets, source=sources)[0]
        return shlex.join(map(str, names))

    command = _FILE_VARIABLE.sub(quoted, _with_full_names(flow))
    files = _file_parameters(command)
    if stdin and sources:
        command = f"< {shlex.quote(str(sources[0]))} {command}"
    command += {1: f" > {shlex.quote(str(targets[0]))}", 0: " > /dev/null"}.get(stdout, "")
    targets = list(dict.fromkeys(targets + files["written"]))
    sources = list(dict.fromkeys(sources + files["read"]))
    built = _project.Command(targets, sources, _shell_action(command))
    _project.Depends(built, _project.Value(f"sfdl {__version__}: {command}"))
    _project.Clean(built, [_file(f"{kept}{end}") for kept in files["kept"] for end in _KEPT_ENDS])
    _own_binaries(targets, sources)
    return built


def Plot(target: str, source: Names, flow: str | None = None, **options: Any) -> Any:
    """A `Flow` that makes a picture, `target.png` unless its `report=` is another form.

    One name may serve for both target and source.
    """
    if flow is None:
        source, flow = [target], str(source)
    stages = list(_STAGE.finditer(_with_full_names(flow)))
    asked = re.findall(r"\sreport=(pdf|html|json)\b", stages[-1]["arguments"] if stages else "")
    return Flow([target], source, flow, **{"suffix": f".{(asked or ['png'])[-1]}", **options})


def Result(target: str, source: Names, flow: str | None = None, **options: Any) -> Any:
    """A `Plot` in the folder `Fig`."""
    if flow is None:
        source, flow = [target], str(source)
    return Plot(f"Fig/{target}", source, flow, **options)


def End() -> None:
    """Close an SConstruct, refusing any `name=value` argument that no `setting` asked for."""
    if unknown := _scons.ARGUMENTS.keys() - _settings:
        _scons.Exit(f"scons: unknown setting {min(unknown)}=; use {', '.join(sorted(_settings))}")


def setting(name: str, default: Setting, quick: Setting | None = None) -> Setting:
    """The value of `scons name=value`, of the default's type; under `scons quick=y`, `quick`."""
    _settings.add(name)
    if name not in _scons.ARGUMENTS:
        return quick if quick is not None and _scons.ARGUMENTS.get("quick") == "y" else default
    try:
        return type(default)(_scons.ARGUMENTS[name])
    except ValueError:
        _scons.Exit(f"scons: {name}={_scons.ARGUMENTS[name]} should be a number like {default}")
        raise


def _nodes(names: Names, suffix: str) -> list[Any]:
    listed = names.split() if isinstance(names, str) else _scons.Flatten([names or []])
    return [
        _file(name + suffix if isinstance(name, str) and "." not in Path(name).name else str(name))
        for name in listed
    ]


def _file(name: str) -> Any:
    """A folder's `File`, unlike the project's, expands no `$`. Both read a `#` in front."""
    return _project.Dir(".").File(os.path.join(".", name))  # noqa: PTH118


@cache
def _programs() -> dict[str, Any]:
    """For each program, its parameters' roles as files, and whether they are comma lists."""
    # Flows run the programs, and never import them.
    command = [sys.executable, "-m", "sfdl.programs.cli.file_parameters"]
    return json.loads(subprocess.check_output(command))


def _with_full_names(flow: str) -> str:
    """Our programs under names that neither the system nor Madagascar can take for its own."""

    def rename(stage: re.Match[str]) -> str:
        name, arguments = stage["program"].removeprefix("sf"), stage["arguments"]
        if name not in _programs() or (_madagascar and _is_madagascars(name, arguments.split())):
            return stage[0]
        return f"sfdl {name}{arguments}"

    return _STAGE.sub(rename, re.sub(r"\s*\n\s*", " ", flow.strip()))


def _is_madagascars(name: str, arguments: list[str]) -> bool:
    keys = {argument.partition("=")[0] for argument in arguments}
    if name == "merge":
        return "like" not in keys and bool(keys)
    return name == "patch" and "size" not in keys


def _file_parameters(command: str) -> dict[str, list[Any]]:
    files = defaultdict(list)
    for role, value in _parameters(command):
        if role == "file or name":
            role = None if value.isidentifier() else "read"
        if role and value and not value.startswith(("~", "/dev/")):
            files[role].append(_file(value))
    return files


def _parameters(command: str) -> Iterator[tuple[str | None, str]]:
    for stage in _STAGE.finditer(command):
        if stage["program"] == "sfdl" and (words := re.findall(_WORD, stage["arguments"])):
            roles = _programs().get(words[0], {}) | _FLOW_ROLES
            for key, value in dict(map(_assignment, words[1:])).items():
                role, is_list = roles.get(key, (None, False))
                yield from ((role, name) for name in (value.split(",") if is_list else [value]))


def _assignment(word: str) -> tuple[str, str]:
    """A shell word's key and value. The value is empty if the shell has yet to expand it."""
    key, _, value = "".join(shlex.split(word)).partition("=")
    exposed = re.sub(r"""("[^"]*")|'[^']*'|\\.""", r"\1", word)
    return key, "" if re.search(r"[$`<]", exposed) else value


def _shell_action(command: str) -> Any:
    """SCons's own shell would split the command at every space, and miss a failure in mid-pipe."""
    folder = _project.Dir(".").path

    def run(target: Any, source: Any, env: Any) -> int:
        shell = ["bash", "-o", "pipefail", "-c", command]
        return subprocess.call(shell, cwd=folder, env=env["ENV"], stdin=subprocess.DEVNULL)

    return _scons.Action(run, lambda *_: command)


def _binary(node: Any) -> Path | None:
    """The file that holds the samples of a split RSF file, whether or not it is there."""
    path = Path(node.abspath)
    if path.suffix != ".rsf" or not path.is_file():
        return None
    with path.open("rb") as stream:
        header = Header(os.fsdecode(stream.read(MAX_HEADER_BYTES).partition(END_OF_HEADER)[0]))
    if header.get("in") in ("", "stdin"):
        return None
    try:
        return find_named(header, "in", path)
    except SfdlError:
        return Path(header.get("in"))


def _own_binaries(targets: list[Any], sources: list[Any]) -> None:
    """Clean each target's samples with it, and build it again if they are gone."""
    borrowed = {binary.resolve() for binary in map(_binary, sources) if binary}
    for target in targets:
        binary = _binary(target)
        if binary and not binary.exists():
            _project.AlwaysBuild(target)
        elif binary and binary.resolve() not in borrowed and target.name in binary.name:
            _project.Clean(target, _file(str(binary)))


def _scan_binary(node: Any, env: Any, path: Any) -> list[Any]:
    """An RSF header can stay the same while its samples change."""
    binary = _binary(node)
    if binary is None or not binary.exists():
        return []
    status = binary.stat()
    return [env.Value(f"{binary.name}: {status.st_size} bytes at {status.st_mtime_ns}")]


def _variables(path: str) -> dict[str, str]:
    """What our programs need in a flow's environment."""
    variables = {key: value for key, value in os.environ.items() if _GPU_VARIABLES.match(key)}
    scripts = shutil.which("sfdl", path=sysconfig.get_path("scripts")) or shutil.which("sfdl")
    variables["PATH"] = f"{Path(scripts).parent}{os.pathsep}{path}" if scripts else path
    # torch is many times slower when jobs compete for cores.
    if (jobs := _scons.GetOption("num_jobs") or 1) > 1 and "OMP_NUM_THREADS" not in os.environ:
        variables["OMP_NUM_THREADS"] = str(max(usable_cores() // jobs, 1))
    return variables


def _plain_project() -> Any:
    environment = {**os.environ, **_variables(os.environ.get("PATH", os.defpath))}
    # Projects that share a data path may also share the names of their targets.
    with program_run("scons"):
        binary = binary_name(Path.cwd() / f"{zlib.crc32(bytes(Path.cwd())):08x}-", is_main=False)
    if binary and not binary.startswith("./"):
        environment["DATAPATH"] = binary.removesuffix("@")
    _scons.DefaultEnvironment(tools=[])
    return _scons.Environment(ENV=environment, tools=[])


def _extend(project: Any) -> Any:
    """Teach Madagascar's project our programs."""
    variables = _variables(project["ENV"]["PATH"])
    project["ENV"].update(variables)
    # Steps sent to other nodes take their environment from this string.
    project.environ += "".join(f" {key}={shlex.quote(text)}" for key, text in variables.items())
    their_flow = project.Flow

    def with_our_programs(target: Any, source: Any, flow: Any, *rest: Any, **options: Any) -> Any:
        return their_flow(target, source, flow and _with_full_names(str(flow)), *rest, **options)

    project.Flow = with_our_programs
    return project


_project = _extend(_madagascar.project) if _madagascar else _plain_project()
_project.Append(SCANNERS=[_scons.Scanner(_scan_binary, skeys=[".rsf"], node_class=None)])
if _madagascar:
    globals().update({name: getattr(_madagascar, name) for name in __all__ if name != "setting"})
