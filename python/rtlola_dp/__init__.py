"""Compiles an RTLola monitor into a differentially private one.

The names listed in `__all__` are the public API. Every submodule is private, and may change in any release.

    import rtlola_dp
    private = rtlola_dp.transform(Path("in.lola"), rtlola_dp.Options(epsilon=0.5))
    Path("out.lola").write_text(private.text)
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rtlola_dp.assessment.auditing import audit
    from rtlola_dp.assessment.evaluating import evaluate
    from rtlola_dp.assessment.results import Audit, Evaluation
    from rtlola_dp.checker.proof import verify
    from rtlola_dp.compiling import explain, transform
    from rtlola_dp.errors import Error, ProofError, SpecError, TraceError, UsageError
    from rtlola_dp.options import Options
    from rtlola_dp.report import Proof, Report, Transformed
    from rtlola_dp.running.dialect import Dialect
    from rtlola_dp.running.keys import add_keys
    from rtlola_dp.running.verdicts import Verdict, run

__all__ = [
    "Audit",
    "Dialect",
    "Error",
    "Evaluation",
    "Options",
    "Proof",
    "ProofError",
    "Report",
    "SpecError",
    "TraceError",
    "Transformed",
    "UsageError",
    "Verdict",
    "add_keys",
    "audit",
    "evaluate",
    "explain",
    "run",
    "transform",
    "verify",
]

# Each name is imported when it is first used, so that `rtlola-dp --help` starts fast.
_MODULES = (
    "errors",
    "options",
    "report",
    "running.keys",
    "running.verdicts",
    "checker.proof",
    "compiling",
    "assessment.results",
    "assessment.evaluating",
    "assessment.auditing",
)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module in _MODULES if name in __all__ else ():
            if (found := getattr(import_module(f"rtlola_dp.{module}"), name, None)) is not None:
                return found
        raise AttributeError(f"module 'rtlola_dp' has no attribute {name!r}")
