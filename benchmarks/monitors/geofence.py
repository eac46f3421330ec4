"""A courier's position against a fence: how often each side is crossed stays private, the hourly total is public."""

import math

from benchmarks.monitors.tags import joined, ranged


def geofence(sides: int) -> str:
    """The fence is a regular polygon, 800 m from its centre to each corner. Each side takes five streams."""
    lines = [
        "import math",
        ranged("east", -1000, 1000),
        ranged("north", -1000, 1000),
        "output step_east := east - east.last(or: 0.0)",
        "output step_north := north - north.last(or: 0.0)",
        "output moving := step_east * step_east + step_north * step_north > 0.25",
    ]
    reach, half = 800 * math.cos(math.pi / sides), 800 * math.sin(math.pi / sides)
    for side in range(sides):
        angle = 2 * math.pi * (side + 0.3) / sides
        cos, sin = f"({math.cos(angle):.6f})", f"({math.sin(angle):.6f})"
        lines += [
            f"output beyond_{side} := east * {cos} + north * {sin} - {reach:.3f}",
            f"output along_{side} := north * {cos} - east * {sin}",
            f"output flipped_{side} := beyond_{side} * beyond_{side}.last(or: -1.0) < 0.0",
            f"output crossed_{side} := moving && flipped_{side} && abs(along_{side}) <= {half:.3f}",
            f"output near_{side} := abs(beyond_{side}) < 25.0 && abs(along_{side}) <= {half:.3f}",
        ]
    lines += [
        f"output crossing := if {' || '.join(f'crossed_{side}' for side in range(sides))} then 1 else 0",
        f"output near := if {' || '.join(f'near_{side}' for side in range(sides))} then 1.0 else 0.0",
        "#[public]\noutput crossings @1h := crossing.aggregate(over: 1h, using: sum)",
        "#[public]\noutput share_near @1h := near.aggregate(over: 1h, using: avg).defaults(to: 0.0)",
        'trigger crossings > 30 "the fence is crossed all the time"',
    ]
    return joined(lines)
