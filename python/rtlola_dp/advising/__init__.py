"""Warns of outputs that will be mostly noise, and finds a change that mends them by planning the changed monitor."""
