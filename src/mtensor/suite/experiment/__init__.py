"""This package describes what to measure, and checks that description. It runs nothing."""
