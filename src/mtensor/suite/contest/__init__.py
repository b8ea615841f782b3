"""Who solves and who judges: the equations, the kinds of solver, and tuning."""
