from collections.abc import Sequence
from typing import Any, final

class Rejected(Exception):
    """The frontend's diagnostics: `args[0]` lists (message, [(start byte, end byte, label)], notes)."""

class Panicked(Exception):
    """The frontend or the interpreter panicked. The message may quote a private value."""

@final
class Checked:
    def __new__(cls, source: str) -> Checked: ...
    def ir(self) -> str: ...

def simulate(
    spec: Checked, events: Sequence[tuple[int, Sequence[object]]], watched: Sequence[bool]
) -> list[tuple[int, int, tuple[Any, ...], Any]]: ...
