"""The measurements in docs/accuracy.md and docs/performance.md. Run one with `python -m benchmarks.NAME`."""
