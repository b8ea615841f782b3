"""This package holds the system of equations, the iteration loop, its stopping and its result."""
