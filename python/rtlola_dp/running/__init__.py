"""Traces, keys, and running a monitor on the official interpreter."""
