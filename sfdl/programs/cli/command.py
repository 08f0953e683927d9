"""Declare a program and its key=value parameters, once, on top of click."""

import inspect
import logging
import os
import sys
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

import click

from sfdl import __version__
from sfdl.io.run import DryRunEnded, program_run
from sfdl.io.suffixes import promised_format
from sfdl.programs.cli.arguments import nearest, split_arguments
from sfdl.programs.cli.declarations import Body, Parameter, parameter
from sfdl.programs.cli.failures import supervised
from sfdl.programs.cli.help_groups import grouped
from sfdl.programs.cli.overwrites import refuse_clashes, warn_of_wrong_names
from sfdl.programs.cli.redirection import Redirection, file_behind, redirect
from sfdl.programs.cli.values import INPUT_FILE

__all__ = ["Body", "Parameter", "Program", "given", "named_files", "parameter", "program"]

ModeChoice = Callable[[Mapping[str, str], Sequence[str]], Collection[str] | None]

# Madagascar's programs all take these, and flows pass them to any program.
_PLACEMENT = {
    "out": ("stdout|file", "The output, in place of stdout. out=stdout packs RSF into one file."),
    "datapath": ("folder", "Where RSF binaries go, in place of $DATAPATH."),
}
# What some program reads, or a user may call its input. No output is suggested for one of these.
_INPUT_WORDS = {"in", "inp", "input", "infile", "file", "data", "raw", "noisy", "clean", "ref"}
_INPUT_WORDS |= {"like", "truth", "boxes", "init", "model", "list"}
# Idle OpenMP threads spin by default, which starves the other programs of a pipe or a flow.
# OpenMP reads these once, when a program's body imports torch.
_BRIEF_SPINNING = {"GOMP_SPINCOUNT": "30000", "KMP_BLOCKTIME": "1"}
_log = logging.getLogger(__name__)


class Program(click.Command):
    """A click command that takes Madagascar's command line and fails in one line."""

    name: str

    def __init__(
        self,
        name: str,
        *,
        usage: str,
        example: str,
        leading: str = "",
        madagascar_mode: ModeChoice | None = None,
        many_inputs: bool = False,
        **settings: Any,
    ) -> None:
        super().__init__(name, add_help_option=False, **settings)
        self.usage, self.leading = usage, leading.split()
        self.example = inspect.cleandoc(example)
        self.madagascar_mode, self.many_inputs = madagascar_mode, many_inputs
        self.summary, _, self.description = inspect.cleandoc(self.help or "").partition("\n\n")
        if "<" in usage:
            text = "The input, in place of stdin. The file name alone will do."
            self.params.append(Parameter(["--in"], type=INPUT_FILE, help=text, expose_value=False))
        self.params += [
            Parameter([f"--{key}"], metavar=metavar, help=text, expose_value=False)
            for key, (metavar, text) in _PLACEMENT.items()
        ]
        self.parameters = {p.key: p for p in self.params if isinstance(p, Parameter)}
        self.aliases = {alias: key for key, p in self.parameters.items() for alias in p.aliases}

    @property
    def groups(self) -> dict[str, list[Parameter]]:
        """The parameters that help shows, by heading."""
        return grouped(self.parameters, self.leading)

    def main(self, args: Sequence[str] | None = None, *_: Any, **__: Any) -> NoReturn:
        """Run the program and exit."""
        words = list(sys.argv[1:] if args is None else args)
        with supervised(self.name):
            if "--version" in words:
                click.echo(f"{self.name} (sfdl) {__version__}")
            elif "--help" in words or "-h" in words or (not words and self._should_show_help()):
                click.echo(self.get_help(click.Context(self)))
            else:
                with self.make_context(self.name, words) as context:
                    self.invoke(context)
        sys.exit(0)

    def invoke(self, ctx: click.Context) -> None:
        for name, value in _BRIEF_SPINNING.items():
            os.environ.setdefault(name, value)
        named = named_files()
        inputs, outputs = self._files(ctx.params)
        ctx.meta["written"] = list(outputs.values())
        inputs |= {str(path): path for path in named.inputs}
        if named.output:
            outputs[f"out={named.output}"] = named.output
        with program_run(self.name, given().get("datapath"), named.samples) as run:
            refuse_clashes(run, inputs, outputs)
            run.dry_output = sys.stdout.buffer if ctx.meta["is_dry"] else None
            with suppress(DryRunEnded):
                super().invoke(ctx)
        warn_of_wrong_names([*outputs.values(), file_behind(sys.stdout)])
        if run.out not in (None, "stdout") and not Path(run.out).exists():
            _log.warning(
                "out= was not written, as the output went to stdout; give out= or >, not both"
            )

    def _files(self, values: Mapping[str, Any]) -> tuple[dict[str, Path], dict[str, Path]]:
        """The files that parameters name, read and then written, by how they were typed."""
        inputs, outputs = {}, {}
        for key, declared in self.parameters.items():
            value = values.get(str(declared.name)) or ()
            for path in value if isinstance(value, tuple) else [value]:
                if declared.file_role == "written":
                    outputs[f"{key}={path}"] = path
                elif declared.file_role and os.path.isfile(path):  # noqa: PTH113 (never raises)
                    inputs[f"{key}={path}"] = Path(path)
        return inputs, outputs

    def _should_show_help(self) -> bool:
        # A program that reads nothing runs on its defaults when its output is redirected.
        stream = sys.stdin if "<" in self.usage else sys.stdout
        return stream is not None and stream.isatty() and not file_behind(sys.stdout)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        typed, operands = split_arguments(args)
        # Madagascar's sfomp and sfmpi learn the shape of a program's output in this way.
        ctx.meta["is_dry"] = "--dryrun=y" in args
        if ctx.meta["is_dry"] or "--dryrun=n" in args:
            del typed["dryrun"]
        mode = self.madagascar_mode(typed, operands) if self.madagascar_mode else None
        known = [*self.parameters, *self.aliases] if mode is None else [*mode, "in", *_PLACEMENT]
        faults = {key: self._key_problem(key, value, known) for key, value in typed.items()}
        problems = list(filter(None, faults.values()))
        files: list[str] = []
        takes_operands = any(isinstance(param, click.Argument) for param in self.params)
        if mode is None or not takes_operands:
            refused = self._operand_problems(
                operands, "in" in typed, "in" in self.parameters and mode is None
            )
            problems, files, operands = problems + refused, [] if refused else operands, []
        for problem in problems:
            if mode is None:
                raise click.UsageError(problem)
            _log.warning("ignored: %s", problem)
        keys = {self.aliases.get(key, key): key for key in typed if not faults[key]}
        ctx.meta["given"] = values = {key: typed[spelt] for key, spelt in keys.items()}
        ctx.meta["named"] = named = redirect(values, files, self.many_inputs and ">" in self.usage)
        chosen = {key: value for key, value in values.items() if key != "in"}
        for key in self.parameters.keys() & {"to", "report"}:
            if (promised := promised_format(named.output or "")) in self.parameters[key].choices:
                chosen.setdefault(key, str(promised))
        try:
            options = [f"--{key}={value}" for key, value in chosen.items()]
            return super().parse_args(ctx, [*options, "--", *operands])
        except click.BadParameter as error:
            words = {key: f"{spelt}={typed[spelt]}" for key, spelt in keys.items()}
            raise click.UsageError(_reword(error, words)) from None

    def _key_problem(self, key: str, value: str, known: Collection[str]) -> str | None:
        if key in self.parameters and key not in known:
            return f"{key}= is not used in Madagascar's mode; see {self.name} --help"
        if key not in known:
            return f"unknown parameter {key}=; {self._suggestion(key.lower(), value)}"
        # Most often an unset shell variable, so the default would be the wrong guess.
        return None if value else f"{key}= has no value; give one, with no space after the ="

    def _suggestion(self, key: str, value: str) -> str:
        """Followed blindly, a hint from an input to an output would replace that input."""
        is_input = key in _INPUT_WORDS or os.path.exists(value)  # noqa: PTH110 (never raises)
        outputs = {"out", *(k for k, p in self.parameters.items() if p.file_role == "written")}
        names = {name: name for name in [*self.parameters, "par"]} | self.aliases
        meant = names.get(nearest(key, names) or "")
        if meant and not (is_input and meant in outputs):
            return f"did you mean {meant}=?"
        if key in _INPUT_WORDS and "in" in self.parameters:
            return f"give the input with < or in=, and see {self.name} --help"
        return f"see {self.name} --help"

    def _operand_problems(self, words: Sequence[str], has_input: bool, reads: bool) -> list[str]:
        """What is wrong with taking these words for input files."""
        problems = []
        for number, word in enumerate(words, 1 + has_input):
            exists = word == "-" or os.path.exists(word)  # noqa: PTH110 (never raises)
            if (key := word.lstrip("-")) in self.parameters and not (exists and reads):
                form = self.parameters[key].form
                problems.append(f"{word} is not key=value; write {form}, with no spaces")
            elif not reads:
                problems.append(f"{word} is not key=value; the usage is: {self.usage}")
            elif number > 1 and not (exists and self.many_inputs):
                fault = "is a second input" if exists else "is no file"
                problems.append(f"{word} {fault}; an output is named with out= or >")
            elif not exists:
                problems.append(f"{word} is no file, nor key=value; the usage is: {self.usage}")
        return problems

    def get_help(self, ctx: click.Context) -> str:
        page = click.HelpFormatter(max_width=100)
        page.write_text(f"{self.name}: {self.summary}")
        with page.section("Usage"):
            page.write_text("\b\n" + self.usage)
        main, *others = self.groups.items()
        _write_parameters(page, *main)
        with page.section("Example"):
            for line in self.example.splitlines():
                page.write(f"  {line}\n")
        if self.description:
            with page.section("Description"):
                page.write_text(self.description)
        for group in others:
            _write_parameters(page, *group)
        return page.getvalue().rstrip()


def program(name: str, **settings: Any) -> Callable[[Callable[..., None]], Program]:
    """Make a function a program. Its docstring is the summary line, then the description.

    `usage` shows its streams; `example` is shell lines for the manual, which a test runs.
    `leading` names the few parameters that most runs need, with which its help opens.
    `madagascar_mode(values, operands)` returns the keys in use when the program stands in for
    Madagascar's of the same name, and any others then only warn. With `many_inputs`, several files
    may be named as input, and out= may be a folder.
    """
    return click.command(name, cls=Program, **settings)


def given() -> dict[str, str]:
    """The parameters that the user gave the running program, as typed."""
    values: dict[str, str] = click.get_current_context().meta["given"]
    return values


def named_files() -> Redirection:
    """The files that the user named in place of the running program's stdin and stdout."""
    named: Redirection = click.get_current_context().meta["named"]
    return named


def _write_parameters(page: click.HelpFormatter, heading: str, members: list[Parameter]) -> None:
    with page.section(heading):
        page.write_dl([(each.form, each.explanation) for each in members], col_max=22)


def _reword(error: click.BadParameter, words: Mapping[str, str]) -> str:
    if not isinstance(error.param, Parameter):
        return error.format_message()
    if isinstance(error, click.MissingParameter):
        return f"{error.param.form} is required. {error.param.help}"
    return f"{words.get(error.param.key, error.param.key + '=')}: {error.message.removesuffix('.')}"
