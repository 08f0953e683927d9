"""Defaults that the programs and the Python API share. Reading them does not import torch."""

from typing import NamedTuple


class Effort(NamedTuple):
    """Training steps in all, the peak learning rate, and rounds of remixing."""

    steps: int
    rate: float
    rounds: int


ADAPTING = Effort(steps=700, rate=1e-3, rounds=7)
FROM_NOTHING = Effort(steps=2400, rate=4e-3, rounds=8)
