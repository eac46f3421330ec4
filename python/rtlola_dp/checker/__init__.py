"""Proves a private monitor from its text alone, by the interpreter's semantics. Start at `proof.py`.

Throughout, two runs on adjacent traces are compared. What is not on a list here is unbounded, or can crash.
"""
