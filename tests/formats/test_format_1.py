"""Files that the first release wrote. They are kept as they are, and never written again."""

from pathlib import Path

import pytest

from rtlola_dp import Options, ProofError, run, transform, verify

FOLDER = Path(__file__).parent / "1"
FORMS = ("plain", "laplace", "portable")


def printed(name):
    return [verdict.value for verdict in run(FOLDER / name, FOLDER / "trace.csv")]


@pytest.mark.parametrize("form", FORMS)
def test_run_still_runs_a_private_monitor(form):
    assert printed(f"{form}.lola") == [42, 7, 40]


@pytest.mark.parametrize("form", FORMS)
def test_verify_proves_it(form):
    assert verify(FOLDER / f"{form}.lola").epsilon == pytest.approx(1e6, rel=1e-4)


def test_its_source_still_transforms():
    assert verify(transform(FOLDER / "source.lola", Options(epsilon=2), emit="laplace").text).epsilon <= 2


def test_a_sensitivity_that_the_file_does_not_state_needs_a_new_transform_but_still_runs():
    with pytest.raises(ProofError) as refusal:
        verify(FOLDER / "stepped.lola")
    assert "transform its source again" in refusal.value.fix
    assert printed("stepped.lola") == [12, 30, 7, 90, 1]
    assert verify(transform(FOLDER / "stepped.source.lola", emit="laplace").text).sensitivities == {"litres": 2}


def test_trivium_under_the_key_of_siphash_needs_a_new_transform_but_still_runs():
    with pytest.raises(ProofError, match="a Trivium that it keys") as refusal:
        verify(FOLDER / "one_key.lola")
    assert "transform its source again" in refusal.value.fix
    assert printed("one_key.lola") == [12, 30, 7, 40, 1]
