"""Spells the private monitor in released RTLola, and shapes it for speed. Each pass keeps every value. Private."""
