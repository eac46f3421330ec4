"""Passes from IR to IR. `pipeline.py` gives their order. Private."""
