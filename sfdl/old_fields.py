"""Keep the field names that a dataclass had in earlier releases working."""

import inspect
from collections.abc import Callable
from functools import wraps
from operator import attrgetter
from typing import Any, TypeVar

Class = TypeVar("Class", bound=type)


def renamed_fields(**new_names: str) -> Callable[[Class], Class]:
    """Each old name can be read, and given to the constructor or to `dataclasses.replace`."""

    def with_old_names(kind: Any) -> Any:
        construct = kind.__init__

        @wraps(construct)
        def accept_old_names(self: object, *values: object, **named: object) -> None:
            # `replace` passes every field by its new name, so an old name must win.
            for old in named.keys() & new_names.keys():
                named[new_names[old]] = named.pop(old)
            construct(self, *values, **named)

        kind.__signature__ = _with_both_names(inspect.signature(kind), new_names)
        kind.__init__ = accept_old_names
        for old, new in new_names.items():
            setattr(kind, old, property(attrgetter(new)))
        return kind

    return with_old_names


def _with_both_names(signature: inspect.Signature, new_names: dict[str, str]) -> inspect.Signature:
    """The old names keep their places, and the new ones follow as keywords."""
    old_names, present = {new: old for old, new in new_names.items()}, signature.parameters
    placed = [each.replace(name=old_names.get(name, name)) for name, each in present.items()]
    added = [present[new].replace(kind=inspect.Parameter.KEYWORD_ONLY) for new in old_names]
    return signature.replace(parameters=[*placed, *added])
