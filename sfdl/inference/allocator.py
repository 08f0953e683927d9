"""Spare a process the needless work of its two memory managers, the C library's and Python's."""

import ctypes
import gc
import importlib
import sys
from contextlib import suppress

# glibc's mallopt parameters.
_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8


def keep_freed_memory() -> None:
    """Reuse freed blocks, which the system would otherwise have to map and zero again.

    This changes the whole process, so only programs and workers call it. It needs glibc.
    """
    with suppress(AttributeError, OSError):
        mallopt = ctypes.CDLL(None).mallopt
        for threshold in (2**25, 2**28):  # Older versions refuse the larger.
            mallopt(_MMAP_THRESHOLD, threshold)
        mallopt(_TRIM_THRESHOLD, 2**29)
        mallopt(_ARENA_MAX, 1)  # A thread's own heap is given back whatever the threshold.


def import_torch_for_good() -> None:
    """Import torch, and hide what it makes from the garbage collector.

    The collector would walk those objects again and again, and once more at exit: half a second.
    This too changes the whole process, so only programs call it.
    """
    if "torch" in sys.modules or not gc.isenabled():
        return
    gc.disable()
    try:
        importlib.import_module("torch")
        gc.freeze()
    finally:
        gc.enable()
