"""One step of a filter."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sfdl.gathers.panels import Panel


class Stage:
    """One step of a filter. A subclass writes `noise`, and may override the rest.

    Make it a frozen dataclass whose fields are its parameters. A stage is called from several
    threads and is sent to Dask's workers, so it keeps no state between panels. Its `repr` tells
    ``checkpoint=`` whether the settings have changed.
    """

    revises = False
    """Whether it improves ``panel.noise``, which the stage before found in ``panel.data``.

    Otherwise it sees what the earlier stages have left, and its noise is added to theirs.
    """

    removes_level = False
    """Whether each trace's constant level, which panels leave out, is removed too."""

    @property
    def name(self) -> str:
        """What model files and summaries call it: its class's name in lower case."""
        return type(self).__name__.lower()

    @property
    def reach(self) -> int:
        """How many gathers on each side ``panel.neighbours`` should come from."""
        return 0

    @property
    def takes_repeats(self) -> bool:
        """Whether it gets neighbours even where shots repeat, as those of two surveys do."""
        return False

    @property
    def settles(self) -> bool:
        """Whether `settled` is worth reading the first panels for."""
        return type(self).settled is not Stage.settled

    def noise(self, panel: Panel) -> np.ndarray | None:
        """The noise in a panel, shaped as its data; or None, which costs nothing, for no change.

        It must not alter the panel's arrays. Several kinds of noise may be stacked on a first axis.
        """
        raise NotImplementedError

    def settled(self, panels: Sequence[Panel], in_depth: bool) -> "Stage | Sequence[Stage]":
        """The stage to use for a whole input, given what earlier stages leave of its first panels.

        A list takes this stage's place, and each in it settles in turn; an empty one drops it.
        A stage that `revises` may rely only on the panels' sizes and headers, as finding their
        noise twice would delay every run.
        """
        return self

    def facts(self) -> Mapping[str, object]:
        """JSON values for the record of a run. Headers get them, so none may vary by device."""
        return {}

    def described(self) -> dict[str, Any]:
        """Its name and parameters, as a model file lists them."""
        plain = bool | int | float | str
        return {"stage": self.name} | {
            key: value for key, value in vars(self).items() if isinstance(value, plain)
        }
