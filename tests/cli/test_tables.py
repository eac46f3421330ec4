import re

from rtlola_dp.cli.tables import show_report
from rtlola_dp.report import BarrierReport, OutputReport, Report, StreamReport

ROLES = {"is_input": True, "printed": False, "barrier": False, "noisy": False, "reads": ()}
REPORT = Report(
    epsilon=1.0,
    delta=1e-12,
    group=2,
    protects="2 consecutive events",
    strategy="auto",
    streams={"a": StreamReport(range=(0, None), sensitivity=None, segment="private", **ROLES)},
    barriers=(
        BarrierReport(
            stream="b",
            expression="a[red] :smile:",
            mechanism="laplace",
            detail="[/]",
            epsilon=0.5,
            sensitivity=17,
            scale=34,
            sites=(),
        ),
    ),
    outputs={
        "c": OutputReport(
            std=48.083,
            interval95=101.86,
            exact=False,
            mostly_noise=True,
            heuristics={"inputs": 12345.6, "deep": 50, "post-aggregation": None, "minimal": 49},
            members={},
        )
    },
    loss={},
    notes=("warning: [bold]x\x1b[2J",),
)


def test_the_tables_show_each_figure_and_take_no_text_for_markup(capsys, monkeypatch):
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    show_report(REPORT)
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert lines[0] == "epsilon 1, delta 1e-12 for 2 consecutive events, strategy auto"
    assert "a 0 to inf unbounded private input" in lines
    assert "b (a[red] :smile:) laplace 0.5 17 34 [/]" in lines
    assert "c ~48.08 +/-101.9 12346 50 - 49 mostly noise" in lines
    assert lines[-1] == "- warning: [bold]x [2J"


def test_no_color(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    for no_color, coloured in (("", True), ("1", False)):
        monkeypatch.setenv("NO_COLOR", no_color)
        show_report(REPORT)
        assert bool(re.search(r"\x1b\[3\dm", capsys.readouterr().out)) == coloured
