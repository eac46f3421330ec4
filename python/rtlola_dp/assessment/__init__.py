"""Measures a private monitor by running it: its error (`evaluating`), its leaks (`auditing`), and pictures."""
