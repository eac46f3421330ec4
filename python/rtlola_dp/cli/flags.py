"""The options that several commands share, each declared once.

    @planning
    def command(file: SpecFile, *, options: Options | None) -> None: ...

gives the command every planning option. `options` is None if the user gave none of them. `@reading` does the same
for a parameter `dialect`. A command that has a parameter of its own called, say, `epsilon` keeps that one.
"""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeAlias

from typer import Argument, Option

from rtlola_dp.cli.values import parse_column, parse_range, parse_rate, per_stream
from rtlola_dp.options import Aggregation, Options, Strategy, Tally
from rtlola_dp.running.dialect import DateOrder, DecimalMark, Dialect, time_format_named

Command: TypeAlias = Callable[..., None]

SpecFile: TypeAlias = Annotated[Path, Argument(metavar="IN", help="The RTLola specification.", readable=False)]
FixedKey: TypeAlias = Annotated[
    str | None, Option("--key", metavar="N,N", help="A fixed key, for tests. The output is then not private.")
]
Live: TypeAlias = Annotated[
    bool, Option("--live", help="Stamp each row as it arrives, and move the clock on when none comes.")
]


def _options(
    epsilon: Annotated[
        float | None, Option(metavar="E", help="The privacy budget: smaller is more private. [default: 1]")
    ] = None,
    strategy: Annotated[Strategy | None, Option(help="Where the noise goes. [default: auto]")] = None,
    barriers: Annotated[
        list[str] | None, Option("--barrier", metavar="STREAM", help="Put the noise at this stream. Repeats.")
    ] = None,
    aggregation: Annotated[Aggregation | None, Option(help="How sums get their noise. [default: auto]")] = None,
    group: Annotated[int | None, Option(metavar="W", help="Protect W consecutive events. [default: 1]")] = None,
    horizon: Annotated[int | None, Option(metavar="N", help="Tune running totals for N steps.")] = None,
    ranges: Annotated[
        list[str] | None, Option("--range", metavar="STREAM=LO:HI", help="An input's range, as its tags. Repeats.")
    ] = None,
    public: Annotated[
        list[str] | None, Option("--public", metavar="STREAM", help="Treat a stream as #[public]. Repeats.")
    ] = None,
    rates: Annotated[
        list[str] | None,
        Option("--rate", metavar="INPUT=FREQUENCY", help="How often an input arrives: 10Hz, 100/h, 3/d. Repeats."),
    ] = None,
    unit: Annotated[
        str | None, Option(metavar="INPUT", help="Protect people: the input with their id, as #[privacy_unit].")
    ] = None,
    max_events: Annotated[int | None, Option(metavar="K", help="Keep a person's first K events of a period.")] = None,
    per: Annotated[
        str | None, Option(metavar="DURATION", help="That period, such as 1d. [default: the whole run]")
    ] = None,
    tally: Annotated[Tally | None, Option(help="Who counts a person's events. [default: monitor]")] = None,
    hide_events: Annotated[
        bool | None, Option("--hide-events/--no-hide-events", help="Hide whether an event came, not only its values.")
    ] = None,
    delta: Annotated[
        float | None, Option(metavar="D", help="The chance of showing a key that one unit alone has. [default: 1e-7]")
    ] = None,
    unbiased: Annotated[
        bool | None, Option("--unbiased/--no-unbiased", help="Print values uncut, even where they are impossible.")
    ] = None,
) -> Options | None:
    given: dict[str, Any] = {
        "epsilon": epsilon,
        "strategy": strategy,
        "barriers": tuple(barriers) if barriers else None,
        "aggregation": aggregation,
        "group": group,
        "horizon": horizon,
        "ranges": per_stream("--range", map(parse_range, ranges)) if ranges else None,
        "public": tuple(public) if public else None,
        "rates": per_stream("--rate", map(parse_rate, rates)) if rates else None,
        "unit": unit,
        "max_events": max_events,
        "per": per,
        "tally": tally,
        "hide_events": hide_events,
        "delta": delta,
        "unbiased": unbiased,
    }
    given = {name: value for name, value in given.items() if value is not None}
    return Options(**given) if given else None


def _dialect(
    time_format: Annotated[
        str,
        Option(
            metavar="FORMAT",
            help="relative or absolute, each also with -millis, -micros or -nanos; offset, offset-nanos, "
            "absolute-rfc3339 or spreadsheet. auto goes by the first time.",
        ),
    ] = "auto",
    time_column: Annotated[
        str | None, Option(metavar="NAME", help="The time column, or several as A,B. [default: time, ts, timestamp]")
    ] = None,
    time_pattern: Annotated[
        str | None, Option(metavar="PATTERN", help='How dates are spelt, as in "%d.%m.%Y %H:%M".')
    ] = None,
    time_zone: Annotated[
        str | None, Option(metavar="ZONE", help="The zone of local times, such as Europe/Berlin. [default: UTC]")
    ] = None,
    date_order: Annotated[DateOrder, Option(help="Settles dates such as 01/02/2024.")] = "auto",
    start_time: Annotated[
        str | None,
        Option(metavar="DATE", help="The date or Unix time of time 0. [default: where the first row's period begins]"),
    ] = None,
    until: Annotated[
        str | None,
        Option(metavar="TIME", help="The end of the run: a time, or a duration such as 36h. [default: the last row]"),
    ] = None,
    decimal_mark: Annotated[DecimalMark, Option(help="Settles numbers such as 1,234.")] = "auto",
    header: Annotated[
        str | None, Option(metavar="LINE", help="The header of a trace that has none, such as time,speed.")
    ] = None,
    columns: Annotated[
        list[str] | None,
        Option("--column", metavar="INPUT=COLUMN", help="An input's column, by name or number. Repeats."),
    ] = None,
    row_names: Annotated[
        bool | None,
        Option(
            "--row-names/--no-row-names",
            help="Rows have more cells than the header: a name first, as R writes, or empty ones last.",
            show_default=False,
        ),
    ] = None,
) -> Dialect:
    return Dialect(
        time_format=time_format_named(time_format),
        time_column=time_column,
        time_pattern=time_pattern,
        time_zone=time_zone,
        date_order=date_order,
        start_time=start_time,
        until=until,
        decimal_mark=decimal_mark,
        header=header,
        row_names=row_names,
        columns=per_stream("--column", map(parse_column, columns or ())),
    )


def _shared(name: str, build: Callable[..., object]) -> Callable[[Command], Command]:
    """A decorator that swaps a command's parameter `name` for the parameters of `build`."""

    def decorate(command: Command) -> Command:
        own = dict(inspect.signature(command, eval_str=True).parameters)
        del own[name]
        flags = [flag for flag in inspect.signature(build).parameters.values() if flag.name not in own]

        @functools.wraps(command)
        def wrapper(**arguments: Any) -> None:
            built = build(**{flag.name: arguments.pop(flag.name) for flag in flags})
            command(**arguments, **{name: built})

        parameters = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in (*own.values(), *flags)]
        wrapper.__dict__["__signature__"] = inspect.Signature(parameters)
        wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return wrapper

    return decorate


planning = _shared("options", _options)
reading = _shared("dialect", _dialect)
