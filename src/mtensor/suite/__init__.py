"""The benchmark suite behind the workflow. Nothing in it is public Python interface."""
