"""How long the frontend needs for chains of streams that read each other synchronously.

Each stream costs the square of the size of the longest chain that ends in it, so a whole chain is cubic. The constants
are fitted on chains of 25 to 100 streams, on the machine of `docs/performance.md`.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping

MAX_SECONDS = 300
_SECONDS_PER_SQUARE = 2.5e-6
#: What a stream adds to a chain, by the number of its operators. Larger streams add more, which is not counted.
_SIZES = (1.4, 3.0, 4.0, 5.0, 5.8)


def costs(reads: Mapping[str, Collection[str]], operators: Mapping[str, int]) -> dict[str, float]:
    """Seconds for each stream, sources first. A read that closes a cycle adds nothing."""
    sizes: dict[str, float] = {}
    entered: set[str] = set()
    stack = [(name, False) for name in reversed(list(reads))]
    while stack:
        name, ready = stack.pop()
        if ready:
            before = max((sizes.get(read, 0) for read in reads[name]), default=0)
            sizes[name] = before + _SIZES[min(operators[name], len(_SIZES) - 1)]
        elif name in reads and name not in entered:
            entered.add(name)
            stack += [(name, True), *((read, False) for read in reads[name])]
    return {name: _SECONDS_PER_SQUARE * size**2 for name, size in sizes.items()}
