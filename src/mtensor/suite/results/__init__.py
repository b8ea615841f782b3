"""Samples, result files, and the one rule for "faster"."""
