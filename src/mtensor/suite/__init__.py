"""This package is the benchmark suite. Nothing in it is public Python interface."""
