"""What the benchmarks share: clocks, processes, repeated private runs, and tables."""
