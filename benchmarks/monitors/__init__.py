"""The monitors that the benchmarks measure."""

from pathlib import Path

from benchmarks.monitors.emissions import emissions
from benchmarks.monitors.geofence import geofence

_HERE = Path(__file__).parent
SPECS = _HERE.parent.parent / "specs"


def example(name: str) -> str:
    return (SPECS / f"{name}.lola").read_text(encoding="utf-8")


def local(name: str) -> str:
    return (_HERE / f"{name}.lola").read_text(encoding="utf-8")


def applications() -> dict[str, str]:
    """Seven monitors, one of each kind in the paper's table of analysis times."""
    return {
        "fraud": example("fraud"),
        "geofence, small": geofence(4),
        "geofence, large": geofence(14),
        "peak detection": local("peaks"),
        "transport": example("transport"),
        "driving emissions": emissions(),
        "sensor validation": local("sensors"),
    }
