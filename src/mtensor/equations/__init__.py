"""This package holds the functions that users call, with one file for each equation."""
