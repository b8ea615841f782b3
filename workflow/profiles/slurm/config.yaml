# snakemake --profile workflow/profiles/slurm; see docs/running.md.
executor: slurm
jobs: 20
# The threads of one timing. Set it to the cores of a node.
cores: 16
latency-wait: 60
rerun-incomplete: true
set-resources:
  measure:
    slurm_extra: "'--exclusive'"
  history:
    slurm_extra: "'--exclusive'"
# Snakemake's default scheduler needs an ILP solver, and this workflow has no use for one.
scheduler: greedy
