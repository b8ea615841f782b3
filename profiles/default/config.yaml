# Redo, without asking, the jobs that an interruption left unfinished.
rerun-incomplete: true
# Snakemake's default scheduler needs an ILP solver, and this workflow has no use for one.
scheduler: greedy
