"""The text of a live trace, with the time at which each piece arrived."""

from __future__ import annotations

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator

_MILLISECOND = 10**6
#: While no text comes, the time is looked up this often, in seconds.
_POLL = 0.02
#: A tick stands 1 ns after its time, and is due once the clock is beyond it.
_PAST_TICK = 2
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
                self.stamp, piece = self._take() if self._waiting else (self._now(), "")
            if piece is None and not self._endless:
                return
            yield piece or ""

    def at_ticks(self, tick_after: Callable[[int], int]) -> Iterator[str]:
        """The same pieces, held back until the next tick, and an empty one that moves the clock past that tick.

        A row prints the periods that end before it. If it were run as it came, they would show when that was.
        """
        tick, ended = self.since, False
        while self._endless or not ended:
            tick = tick_after(tick)
            while self._now() <= tick:
                time.sleep(max(0, tick - self.since + self._began - time.monotonic_ns()) / 1e9)
            while True:
                with self._changed:
                    if not self._waiting or self._waiting[0][0] > tick:
                        break
                    self.stamp, piece = self._take()
                ended |= piece is None
                yield piece or ""
            self.stamp = tick + _PAST_TICK
            yield ""

    def close(self) -> None:
        """The thread ends after its next read."""
        with self._changed:
            self._closed = True
            self._changed.notify()

    def _take(self) -> tuple[int, str | None]:
        """The oldest piece, which is None at the end of the text. The caller holds the lock."""
        stamp, piece = self._waiting.popleft()
        if isinstance(piece, Exception):
            raise piece
        if piece:
            self._backlog -= len(piece) + _PIECE_OVERHEAD
            self._changed.notify()
        return stamp, piece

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
