"""Passes from IR to IR that keep every value, and give the planner more places for noise. Private."""
