"""This package holds the samples, the result files, and the one rule for "faster"."""
