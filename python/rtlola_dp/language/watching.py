"""What the caller wants done around each call of the frontend, which can take minutes. It imports nothing slow."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from contextvars import ContextVar

WATCHER: ContextVar[Callable[[], AbstractContextManager[None]]] = ContextVar("watcher", default=nullcontext)
