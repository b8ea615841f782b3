"""This package solves and judges: it holds the equations, the kinds of solver, and tuning."""
