"""Solve linear systems with a Jacobian.

This package knows matrices only; `choice` picks the solver.
"""
