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

from rtlola_dp.cli.values import parse_range, parse_rate, per_stream
from rtlola_dp.options import Aggregation, Options, Strategy
from rtlola_dp.running.dialect import DecimalMark, Dialect, time_format_named

Command: TypeAlias = Callable[..., None]

SpecFile: TypeAlias = Annotated[Path, Argument(metavar="IN", help="The RTLola specification.", readable=False)]
FixedKey: TypeAlias = Annotated[
    str | None, Option("--key", metavar="N,N", help="A fixed key, for tests. The output is then not private.")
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
    }
    given = {name: value for name, value in given.items() if value is not None}
    return Options(**given) if given else None


def _dialect(
    time_format: Annotated[
        str,
        Option(
            metavar="FORMAT",
            help="relative, relative-nanos, offset, offset-nanos, absolute or absolute-rfc3339. "
            "auto takes numbers as relative seconds and dates as absolute.",
        ),
    ] = "auto",
    time_column: Annotated[
        str | None, Option(metavar="NAME", help="The time column, if it is not time, ts or timestamp.")
    ] = None,
    start_time: Annotated[
        str | None, Option(metavar="DATE", help="The date or Unix time of time 0. [default: the first row's]")
    ] = None,
    decimal_mark: Annotated[DecimalMark, Option(help="Settles numbers such as 1,234.")] = "auto",
) -> Dialect:
    named = time_format_named(time_format)
    return Dialect(time_format=named, time_column=time_column, start_time=start_time, decimal_mark=decimal_mark)


def _shared(name: str, build: Callable[..., object], *omitted: str) -> Callable[[Command], Command]:
    """A decorator that swaps a command's parameter `name` for the parameters of `build`."""

    def decorate(command: Command) -> Command:
        own = dict(inspect.signature(command, eval_str=True).parameters)
        del own[name]
        flags = [flag for flag in inspect.signature(build).parameters.values() if flag.name not in (*own, *omitted)]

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
copying = _shared("dialect", _dialect, "start_time")  # For a command that passes times on as they are.
