"""What can be proved about a specification: who depends on private data, ranges, and sensitivities. Private.

Analysis reads, and never rewrites. It compares two adjacent traces, which differ in one event. Groups of `w` events
need nothing more: `w` steps of one event lead from one trace to the other, so every bound grows `w`-fold at most.
"""
