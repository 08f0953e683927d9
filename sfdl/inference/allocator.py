"""Stop the C library from handing each layer's memory back to the system."""

import ctypes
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
