"""Carries out a plan: clamps, barriers, and guards against crashes. Private."""
