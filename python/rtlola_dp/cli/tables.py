"""A report as tables. Every cell is plain text: nothing from a specification is read as markup."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from rtlola_dp.cli.wording import families, figure, guarantee
from rtlola_dp.errors import printable
from rtlola_dp.report import BarrierReport, OutputReport, Report, StreamReport

_HEURISTICS = ("inputs", "deep", "post-aggregation", "minimal")
_MARGINS = ("output", "condition", ">margin")
_WIDTH_IN_A_PIPE = 200


def console() -> Console:
    """Standard output. It honours NO_COLOR, and does not squeeze tables that go to a file."""
    made = Console(markup=False, highlight=False, emoji=False)
    if not made.is_terminal:
        made.width = _WIDTH_IN_A_PIPE
    return made


def show_table(out: Console, title: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """A heading that starts with `>` is over figures, which are set to the right."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading in headings:
        table.add_column(Text(heading.lstrip(">")), justify="right" if heading[:1] == ">" else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    if table.row_count:
        out.print(Text(f"\n{title}", style="bold"), table, sep="\n")


def show_report(report: Report) -> None:
    out = console()
    out.print(Text(guarantee(report), style="bold"))
    out.print(Text(printable(report.promise)), soft_wrap=True)
    streams = (_stream_row(name, stream) for name, stream in report.streams.items())
    show_table(out, "Streams", ("stream", "range", ">sensitivity", "segment", "role"), streams)
    barriers = (
        (name, b.mechanism, figure(b.epsilon), figure(b.sensitivity), figure(b.scale), _detail(b))
        for name, b in families(report.barriers)
    )
    show_table(out, "Barriers", ("noise at", "mechanism", ">epsilon", ">sensitivity", ">scale", "detail"), barriers)
    outputs = (_output_row(name, output) for name, output in report.outputs.items())
    headings = ("output", ">std", ">95% interval", *(f">{name}" for name in _HEURISTICS), "")
    show_table(out, "Predicted error, and the std under each fixed strategy", headings, outputs)
    conditions = (row for name, output in report.outputs.items() for row in _condition_rows(name, output))
    show_table(out, "How far from its threshold the truth must be, for 95% right answers", _MARGINS, conditions)
    approximate = any(output.std and not output.exact for output in report.outputs.values())
    notes = ["~ marks an approximation: the output is not linear in the noise"] if approximate else []
    notes += [
        f"The error of `{name}` cannot be predicted: {output.unpredictable}. `rtlola-dp evaluate` measures it."
        for name, output in report.outputs.items()
        if output.unpredictable
    ]
    if report.rates and report.barriers:
        rates = ", ".join(f"{name}={figure(rate * 3600)}/h" for name, rate in list(report.rates.items())[:12])
        notes.append(f"The predictions assume these rates, which --rate sets: {rates}.")
    if notes or report.notes:
        out.print(Text("\nNotes", style="bold"))
    for note in (*notes, *report.notes):
        out.print(Text(f"- {printable(note)}", style="yellow" if note.startswith("warning") else ""), soft_wrap=True)


def _stream_row(name: str, stream: StreamReport) -> Sequence[str]:
    span = "-"
    if stream.range is not None:
        low, high = stream.range
        span = "unbounded" if low is None and high is None else f"{figure(low, '-inf')} to {figure(high, 'inf')}"
    roles = (
        ("input", stream.is_input),
        ("barrier", stream.barrier),
        ("noisy", stream.noisy),
        ("printed", stream.printed),
    )
    after_noise = stream.noisy and not stream.barrier
    bound, segment = ("-", "post-processed") if after_noise else (figure(stream.sensitivity), stream.segment)
    return name, span, bound, segment, ", ".join(role for role, has in roles if has)


def _detail(barrier: BarrierReport) -> str:
    """Where the scale is not the sensitivity over the row's epsilon, this says what it is."""
    own = barrier.calibrated_epsilon
    fits = own is None or abs(own - barrier.epsilon) <= 0.01 * barrier.epsilon
    return barrier.detail if fits else f"{barrier.detail}; scale = sensitivity / {figure(own)}"


def _condition_rows(name: str, output: OutputReport) -> Iterable[Sequence[str]]:
    for condition, margin in output.margins.items():
        yield name, condition, f"cannot predict, perhaps {margin:.2g}" if output.unpredictable else figure(margin)
    if output.flip is not None:
        yield name, f"flipped {output.flip:.1%} of the time, at any distance", "-"


def _output_row(name: str, output: OutputReport) -> Sequence[str]:
    std = ("~" if output.std and not output.exact else "") + figure(output.std, "-")
    interval = "-" if output.interval95 is None else f"+/-{figure(output.interval95)}"
    if output.unpredictable and output.std is not None:
        std, interval = "cannot predict", "-"
    others = (figure(output.heuristics.get(strategy), "-") for strategy in _HEURISTICS)
    return name, std, interval, *others, "mostly noise" if output.mostly_noise else ""
