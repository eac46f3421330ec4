"""The streams of a family whose private keys are printed behind a threshold.

They are analysed as if every key had an instance. That is the same thing to a reader, as long as each has a value only
at the ticks at which its key passes the threshold.
"""

from __future__ import annotations

from rtlola_dp.analysis.families import shows_age
from rtlola_dp.language.expressions import is_synchronous
from rtlola_dp.language.spec import THRESHOLD, Output, Spec


def thresholds_of(spec: Spec) -> dict[str, Output]:
    """For each stream that can stand behind a threshold, the stream that tests it."""
    tests = {(stream.spawn, stream.pacing): stream for stream in spec.outputs if stream.role == THRESHOLD}
    alike = (stream for stream in spec.outputs if tests and (stream.spawn, stream.pacing) in tests)
    return {s.name: tests[s.spawn, s.pacing] for s in alike if not s.close and not shows_age(s)}


def reads_behind_threshold(reader: Output, target: Output) -> bool:
    """Whether `reader`, which has a threshold too, is still itself if `target` has values only behind its own."""
    reads = [read for read in reader.reads if read.stream == target.name]
    in_step = reader.pacing == target.pacing or not any(map(is_synchronous, reads))
    return reader.spawn == target.spawn and in_step and all(read.args == reader.params for read in reads)
