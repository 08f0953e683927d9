"""All that a release offered outside sfdl.programs still imports, and takes its old arguments."""

import importlib
import inspect
from functools import reduce
from itertools import groupby
from pathlib import Path

import pytest

LISTS = Path(__file__).parent.glob("offered_by_*.txt")
LINES = [line for path in LISTS for line in path.read_text().splitlines()]
ROWS = sorted(line.split() for line in LINES if not line.startswith("#"))
OFFERED = {module: list(rows) for module, rows in groupby(ROWS, lambda row: row[0])}


def assert_takes(function, arguments):
    signature = inspect.signature(function)
    named = [argument for argument in arguments if not argument.startswith("*")]
    in_order = [argument.rstrip("=") for argument in named if not argument.startswith(":")]
    assert list(signature.parameters)[: len(in_order)] == in_order
    by_keyword = {argument.strip(":="): None for argument in named if argument.startswith(":")}
    signature.bind(*in_order, **by_keyword)
    needed = [argument for argument in named if not argument.endswith("=")]
    signature.bind(
        *(name for name in needed if not name.startswith(":")),
        **{name[1:]: None for name in needed if name.startswith(":")},
    )
    stars = {inspect.Parameter.VAR_POSITIONAL: 1, inspect.Parameter.VAR_KEYWORD: 2}
    taken = {stars.get(parameter.kind) for parameter in signature.parameters.values()}
    assert {argument.count("*") for argument in arguments} - {0} <= taken


@pytest.mark.parametrize("module", OFFERED)
def test_a_released_module_offers_what_it_did(module):
    imported = importlib.import_module(module)
    for _, name, *arguments in OFFERED[module]:
        found = reduce(getattr, name.split("."), imported)
        if arguments:
            assert_takes(found, arguments)


def test_an_old_path_gives_the_very_same_class():
    from sfdl.methods.training import Schedule

    assert Schedule is importlib.import_module("sfdl.training.loop").Schedule


def test_a_star_import_works_from_an_old_path():
    names = {}
    exec("from sfdl.io.rsf import *", names)
    assert "read_array" in names


def test_what_never_existed_still_does_not():
    with pytest.raises(ImportError):
        importlib.import_module("sfdl.methods.nothing")
    with pytest.raises(ImportError):
        from sfdl.methods.training import nothing  # noqa: F401


def test_a_module_that_moved_whole_is_the_very_same_module():
    from sfdl.gathers import jobs

    assert jobs is importlib.import_module("sfdl.filtering.jobs")


def test_a_constant_set_through_an_old_path_takes_effect(monkeypatch):
    old, new = map(importlib.import_module, ("sfdl.gathers.filtering", "sfdl.filtering.driver"))
    monkeypatch.setattr(old, "RUN_SAMPLES", 200)
    assert old.RUN_SAMPLES == new.RUN_SAMPLES == 200
