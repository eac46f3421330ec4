"""What the checker adds to `transform`, as a share of the processor time of all other passes."""

from __future__ import annotations

import time
from pathlib import Path

from rtlola_dp import Options, compiling, steps
from rtlola_dp.options import Emit

_ROOT = Path(__file__).parent.parent
_FORMS: tuple[Emit, ...] = ("plain", "laplace")


def main() -> None:
    paths = sorted([*_ROOT.glob("specs/*.lola"), *_ROOT.glob("benchmarks/monitors/*.lola")])
    for emit in _FORMS:
        rest, proof = [], []
        for path in paths:
            start = time.process_time()
            job = compiling.compiled(path, Options(), emit, until=steps.write)
            written = time.process_time()
            steps.prove(job)
            rest.append(written - start)
            proof.append(time.process_time() - written)
        most = max(added / others for added, others in zip(proof, rest, strict=True))
        print(f"{emit}: {sum(proof) / sum(rest):.0%} over {len(paths)} monitors, and at most {most:.0%}")


if __name__ == "__main__":
    main()
