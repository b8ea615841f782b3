"""This package runs each kind of solver. `experiment/solvers` describes the kinds."""
