"""The computer's sleep: keeping it away, and counting the time if it comes."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_ES_CONTINUOUS = 0x8000_0000
_ES_SYSTEM_REQUIRED = 0x1


def uptime() -> float:
    """Seconds that never jump. They count a laptop's sleep, so that an interlock sees the gap."""
    if sys.platform == "win32":
        return time.perf_counter()  # time.monotonic moves in steps of 16 ms before Python 3.13
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


def boot_name() -> str | None:
    """It changes whenever `uptime` begins again. Only Linux tells it."""
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text(encoding="ascii").strip()
    except OSError:
        return None


@contextmanager
def staying_awake() -> Iterator[None]:
    """Keeps an unattended Windows PC from sleeping. The screen may still go dark."""
    if sys.platform == "win32":
        from ctypes import c_uint32, windll

        windll.kernel32.SetThreadExecutionState(c_uint32(_ES_CONTINUOUS | _ES_SYSTEM_REQUIRED))
        try:
            yield
        finally:
            windll.kernel32.SetThreadExecutionState(c_uint32(_ES_CONTINUOUS))
    else:
        yield
