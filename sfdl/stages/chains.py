"""From what a user gives as `model=`, `mode=` and `sort=` to the passes of a run."""

import os
from collections.abc import Sequence
from typing import Any

from sfdl.errors import SfdlError
from sfdl.filtering.passes.one_pass import Pass
from sfdl.gathers.sorting.sorts import parse_sorts
from sfdl.pipeline.runner import Method


def model_names(text: str) -> list[str]:
    """The models of a chain. A file's own name may hold a comma."""
    return [text] if os.path.exists(text) else [name.strip() for name in text.split(",")]  # noqa: PTH110


def for_each_pass(key: str, given: Any, passes: int) -> list[Any]:
    """A setting for each pass, from one for all or one for each."""
    values = given.split(",") if isinstance(given, str) else given or [None]
    if len(values) not in (1, passes):
        raise SfdlError(
            f"{key}= has {len(values)} values for {passes} model{'s' * (passes > 1)}; "
            "give one, or one for each model"
        )
    return list(values) * (passes // len(values))


def chain(methods: Sequence[Method], sort: str | Sequence[str] | None) -> list[Pass]:
    """One pass for each method."""
    sorts = parse_sorts(sort, len(methods)) if sort else [None] * len(methods)
    return [Pass(method, each) for method, each in zip(methods, sorts, strict=True)]
