"""A line on the terminal that counts the seconds while the frontend works on a large specification."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_PATIENCE, _REFRESH = 2.0, 1.0


@contextmanager
def counting_seconds() -> Iterator[None]:
    """The frontend reports no progress of its own. A quick load prints nothing."""
    start, done = time.monotonic(), threading.Event()

    def count() -> None:
        line = ""
        while not done.wait(_REFRESH if line else _PATIENCE):
            line = f"the RTLola frontend is checking types: {time.monotonic() - start:.0f} s (Ctrl-C stops it)"
            print(f"\r{line}", end="", file=sys.stderr, flush=True)
        if line:
            print(f"\r{' ' * len(line)}\r", end="", file=sys.stderr, flush=True)

    counter = threading.Thread(target=count, daemon=True)
    counter.start()
    try:
        yield
    finally:
        done.set()
        counter.join()
