"""Runs the shell blocks of the README and of docs/, page by page, as a reader would.

A page starts in a folder with specs/ and the files that examples assume. `! command` must exit with 1.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from rtlola_dp import transform

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
MONITOR = """\
#[range_from="0", range_to="5"]
input score: Float64
#[public]
output total @1s := score.aggregate(over: 1s, using: sum)
"""
TRACE = "time,score\n0.5,4\n1.25,2\n2.5,5\n3,1\n"
#: Commands that install, test or benchmark.
NOT_RUN = re.compile(
    r"\b(pipx?|uv|cargo|maturin|pytest|mypy|ruff|lint-imports|venv|git clone|apt-get)\b"
    r"|\.ci/run|tests/(run|search|mutants)|benchmarks[/.]|^cd "
)


def blocks(page, languages="sh|bash|shell|console"):
    return re.findall(rf"^```(?:{languages})\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def script(page):
    lines = [line for block in blocks(page) for line in block.replace("\\\n", " ").splitlines()]
    kept = (line for line in lines if not NOT_RUN.search(re.sub(r"\s#.*", "", line)))
    return "\n".join(re.sub(r"^! (.*)", r"status=0; \1 || status=$?; test $status = 1", line) for line in kept)


@pytest.fixture
def shell(tmp_path):
    shutil.copytree(ROOT / "specs", tmp_path / "specs")
    (tmp_path / "monitor.lola").write_text(MONITOR)
    (tmp_path / "private.lola").write_text(transform(MONITOR).text)
    (tmp_path / "trace.csv").write_text(TRACE)
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}

    def run(text, status=0):
        if "| rtlola-cli" in text and not shutil.which("rtlola-cli"):
            pytest.skip("rtlola-cli is not installed")
        command = ["bash", "-exo", "pipefail", "-c", f"sensor() {{ cat trace.csv; }}\n{text}"]
        done = subprocess.run(command, cwd=tmp_path, env=env, stdin=subprocess.DEVNULL, capture_output=True, text=True)
        assert done.returncode == status, done.stderr[-3000:] + done.stdout[-1000:]
        return done.stdout

    return run


@pytest.mark.parametrize(
    "page", [p for p in PAGES if script(p).strip() and p.stem not in ("tutorial", "ci")], ids=lambda page: page.name
)
def test_the_commands_run(page, shell):
    shell(script(page))


def test_the_tutorial_does_what_it_says(shell, tmp_path):
    out = shell(script(ROOT / "docs/tutorial.md"))
    assert 0.3 < float(re.search(r"epsilon ([0-9.]+) brings the RMSE of mean to 1.5", out)[1]) < 0.5
    assert out.index("no leak found") < out.index("LEAK")
    assert out.count("[Output][mean][Value]") == 3 * 14
    assert {"waits.png", "error.png", "leak-1-a.csv", "leak-1-b.csv"} <= set(os.listdir(tmp_path))


def test_the_ci_recipe_and_the_hooks_pass_until_the_source_changes_or_the_monitor_goes(shell, tmp_path):
    page = ROOT / "docs/ci.md"
    assert "no leak found" in shell(script(page))
    local, hosted = blocks(page, "yaml")
    manifest = (ROOT / ".pre-commit-hooks.yaml").read_text()

    def fields(name, text):
        return re.findall(rf"\b{name}: (.*)", text)

    assert fields("id", hosted) == fields("id", manifest)
    assert fields("always_run", local + manifest) == ["true"] * 3
    arguments = (shlex.join(shlex.split(args.strip("[]").replace(",", ""))) for args in fields("args", hosted))
    hooks = [*fields("entry", local), *map(" ".join, zip(fields("entry", manifest), arguments, strict=True))]
    shell("\n".join(hooks))
    (tmp_path / "monitor.lola").write_text(MONITOR.replace('"5"', '"6"'))
    for hook in hooks[:2]:
        shell(hook, status=1)
    (tmp_path / "private.lola").unlink()
    for hook in hooks:
        shell(hook, status=1)


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text("utf-8"))
    return {"", *(re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings)}


def test_links_and_pictures_exist():
    links = [
        (page, *link) for page in PAGES for link in re.findall(r"\]\(([^):#]*)#?([^):]*)\)", page.read_text("utf-8"))
    ]
    assert links
    for page, path, anchor in links:
        target = page.parent / path if path else page
        assert target.exists() and (not anchor or anchor in anchors(target)), f"{page.name}: {path}#{anchor}"


def test_the_monitor_of_the_readme_hides_a_person():
    assert transform(blocks(PAGES[0], "lola")[0], emit="laplace").report.unit == "person"


def test_the_task_pages_read_in_an_hour():
    tasks = re.findall(r"(?m)^\| \[[^]]*\]\((docs/\w+\.md)\) \|", PAGES[0].read_text("utf-8"))
    assert len(tasks) > 5
    assert sum(len((ROOT / page).read_text("utf-8").split()) for page in ["README.md", *tasks]) < 8000
