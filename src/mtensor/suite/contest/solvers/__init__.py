"""The kinds of solver, a file each. Each makes a function that returns an `Outcome`."""
