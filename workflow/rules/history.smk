rule history:
    """Run the regression suite on the configured commits and publish the dashboard."""
    log:
        LOGS / "history.log",
    conda:
        "../../environment.yml"
    threads: workflow.cores
    resources:
        mem_mb=3000,
        disk_mb=2000,
        runtime=240,
    shell:
        "job history {threads} >{log:q} 2>&1"
