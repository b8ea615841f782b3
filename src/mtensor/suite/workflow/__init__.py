"""This package holds what only Snakemake needs: jobs, recipes, capacity, progress and folders."""
