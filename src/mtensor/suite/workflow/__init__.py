"""What only Snakemake needs: jobs, keys, capacity, progress, and folders of earlier releases."""
