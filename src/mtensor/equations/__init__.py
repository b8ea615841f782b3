"""What users call: one file an equation."""
