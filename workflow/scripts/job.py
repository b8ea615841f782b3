from mtensor.suite import jobs

jobs.run(snakemake)  # noqa: F821  (Snakemake defines it)
