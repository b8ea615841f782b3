"""What to measure: an experiment's description, its checks, its cells, plug-ins and tuning."""
