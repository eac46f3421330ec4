"""The text of a live trace, with the time at which each piece arrived."""

from __future__ import annotations

import threading
import time
from collections import deque
from collections.abc import Iterator

_MILLISECOND = 10**6
#: While no text comes, the time is looked up this often, in seconds.
_POLL = 0.02
#: Once this much text waits for the monitor, reading waits too.
_MAX_BACKLOG = 1 << 28
_PIECE_OVERHEAD = 200


class Arrivals:
    """A thread reads ahead, so that a row's time does not depend on how long the monitor took over earlier rows.

    Times are Unix times in nanoseconds. They follow the monotonic clock from `since` on, so they never run backwards.
    If they are `endless`, the clock goes on after the text has ended.
    """

    def __init__(self, pieces: Iterator[str], *, endless: bool) -> None:
        self._endless = endless
        self.since = time.time_ns() // _MILLISECOND * _MILLISECOND
        #: When the piece that was yielded last arrived.
        self.stamp = self.since
        self._began = time.monotonic_ns()
        self._changed = threading.Condition()
        self._waiting: deque[tuple[int, str | Exception | None]] = deque()
        self._backlog, self._closed = 0, False
        threading.Thread(target=self._read, args=(pieces,), daemon=True).start()

    def __iter__(self) -> Iterator[str]:
        """The pieces, and an empty one whenever none has come for a moment."""
        while True:
            with self._changed:
                if not self._waiting:
                    self._changed.wait(_POLL)
                self.stamp, piece = self._waiting.popleft() if self._waiting else (self._now(), "")
                if isinstance(piece, str) and piece:
                    self._backlog -= len(piece) + _PIECE_OVERHEAD
                    self._changed.notify()
            if piece is None and not self._endless:
                return
            if isinstance(piece, Exception):
                raise piece
            yield piece or ""

    def close(self) -> None:
        """The thread ends after its next read."""
        with self._changed:
            self._closed = True
            self._changed.notify()

    def _now(self) -> int:
        """Rounded up, so that it is after every tick that has been."""
        return self.since + ((time.monotonic_ns() - self._began) // _MILLISECOND + 1) * _MILLISECOND

    def _read(self, pieces: Iterator[str]) -> None:
        end = None
        try:
            for piece in filter(None, pieces):
                with self._changed:
                    self._waiting.append((self._now(), piece))
                    self._backlog += len(piece) + _PIECE_OVERHEAD
                    self._changed.notify()
                    self._changed.wait_for(lambda: self._closed or self._backlog < _MAX_BACKLOG)
                    if self._closed:
                        return
        except Exception as error:
            end = error
        with self._changed:
            self._waiting.append((self._now(), end))
            self._changed.notify()
