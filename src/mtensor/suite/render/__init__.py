"""These tables and figures serve any experiment. They take plain rows, and need no pandas."""

# The rules of laid folders list the study's outputs from these two, so they do not grow.
STUDY_TABLES = ("success", "theta_loss", "safeguard")
STUDY_FIGURES = ("profile_time", "profile_passes", "work_precision", "scaling", "gap", "theta_maps")
