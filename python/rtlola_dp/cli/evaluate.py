"""`rtlola-dp evaluate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast, get_args

from typer import Argument, Option

from rtlola_dp.cli.flags import SpecFile, planning, reading
from rtlola_dp.cli.pictures import check_target, image_format
from rtlola_dp.cli.streams import say, trace_file, write_json
from rtlola_dp.errors import UsageError
from rtlola_dp.options import Options, Strategy
from rtlola_dp.running.dialect import Dialect

if TYPE_CHECKING:
    from rtlola_dp.assessment.results import Evaluation

_STRATEGIES = get_args(Strategy)


@planning
@reading
def evaluate(
    file: SpecFile,
    trace: Annotated[Path, Argument(metavar="TRACE", help="The CSV trace; - is standard input.", readable=False)],
    runs: Annotated[int, Option(metavar="N", help="Private runs for each strategy and epsilon.")] = 200,
    epsilon: Annotated[
        list[float] | None, Option(metavar="E", help="The privacy budget. Repeats. [default: 1]")
    ] = None,
    strategy: Annotated[
        list[str] | None, Option(metavar="S", help=f"{', '.join(_STRATEGIES)} or all. Repeats. [default: auto]")
    ] = None,
    target_rmse: Annotated[
        str | None, Option(metavar="OUTPUT=ERROR", help="Find the least epsilon that gives this error.")
    ] = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the truth and the noise band: .svg or .png.", readable=False)
    ] = None,
    preprocess: Annotated[
        Path | None, Option(metavar="FIRST", help="A monitor whose streams feed IN, as in run.", readable=False)
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON in place of tables.")] = False,
    seed: Annotated[int | None, Option(metavar="N", help="Derive the keys from N, for repeatable tests.")] = None,
    *,
    options: Options | None,
    dialect: Dialect,
) -> None:
    """Measure the error of many private runs against the exact run.

    The result is computed from exact values, and is not private.
    """
    from rtlola_dp.assessment import evaluating
    from rtlola_dp.cli.files import write_atomically
    from rtlola_dp.cli.progress import progress_bar

    if plot:
        image_format("--plot", plot)
        check_target(plot, file, trace)
    names = [name for given in strategy or () for name in (_STRATEGIES if given == "all" else [given])]
    target = None if target_rmse is None else _target(target_rmse)
    with progress_bar() as progress:
        found = evaluating.evaluate(
            file,
            trace_file(trace),
            options,
            runs=runs,
            epsilons=epsilon or (),
            strategies=cast(list[Strategy], names),  # `Options` checks them.
            target_rmse=target,
            dialect=dialect,
            seed=seed,
            progress=progress,
            preprocess=preprocess,
        )
    if plot:
        from rtlola_dp.assessment.plots import plotted

        write_atomically(plot, plotted(found, image_format("--plot", plot)))
        say(f"wrote {plot}")
    if as_json:
        write_json(found.to_json())
    else:
        _show(found, target)


def _target(text: str) -> tuple[str, float]:
    name, _, error = text.partition("=")
    try:
        return name.strip(), float(error)
    except ValueError:
        raise UsageError(f"--target-rmse cannot be {text!r}", fix="write OUTPUT=ERROR, as in mean=0.5") from None


def _show(found: "Evaluation", target: tuple[str, float] | None) -> None:
    from rtlola_dp.cli.tables import console, show_table
    from rtlola_dp.cli.wording import figure
    from rtlola_dp.errors import printable

    out = console()
    out.print(f"{found.runs} private runs against the exact run, on {found.events} events", style="bold")
    for trial in found.trials if target else ():
        assert target
        reached = f"epsilon {trial.epsilon:g} brings the RMSE of {target[0]} to {target[1]:g} or less"
        out.print(printable(f"{reached}, with strategy {trial.strategy}"), soft_wrap=True)
    first = found.trials[0]
    errors = [(name, trial, trial.outputs[name]) for name in first.outputs for trial in found.trials]
    columns = {"bias": "bias", "std": "std", "RMSE": "rmse", "predicted std": "predicted_std", "values": "values"}
    columns |= {key: key for key in ("wrong", "missing", "extra") if any(getattr(e, key) for _, _, e in errors)}
    if found.limits:
        columns |= {"bias of limits": "limit_bias", "RMSE of noise": "noise_rmse"}
    outputs = (
        (name, trial.strategy, figure(trial.epsilon), *(figure(getattr(error, key), "-") for key in columns.values()))
        for name, trial, error in errors
    )
    show_table(out, "Outputs", ("output", "strategy", ">epsilon", *(f">{title}" for title in columns)), outputs)
    triggers = (
        (name, t.strategy, *map(figure, (t.epsilon, error.alarms, error.false_alarms, error.misses)), error.message)
        for name in first.triggers
        for t in found.trials
        for error in [t.triggers[name]]
    )
    headings = ("trigger", "strategy", ">epsilon", ">true alarms", ">false alarms", ">misses", "message")
    show_table(out, "Triggers, per run", headings, triggers)
    limits = (
        (
            f"{limit.name} of {limit.stream}",
            figure(limit.limit, "none"),
            f"{limit.events_cut} of {limit.events}",
            f"{limit.people_cut} of {limit.people}",
            *map(figure, (limit.largest, limit.suggested)),
        )
        for limit in found.limits
    )
    titles = ("limit", ">set to", ">events cut", ">people cut", ">largest", ">suggested")
    show_table(out, "Limits on a person", titles, limits)
    out.print("\nNotes", style="bold")
    for note in (*found.notes, *(f"Strategy {name} is left out: {why}" for name, why in found.refused.items())):
        out.print(f"- {printable(note)}", soft_wrap=True)
