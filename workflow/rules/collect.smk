rule collect_paper:
    input:
        slices=lambda wildcards: RUN.slice_files("paper"),
    output:
        cells=in_report(TABLES / "cells.csv", "Paper", "data"),
        histories=TABLES / "histories.csv",
    log:
        LOGS / "collect_paper.log",
    conda:
        "../../environment.yml"
    resources:
        **LIGHT,
    params:
        collection=lambda wildcards: RUN.collection("paper"),
    script:
        "../scripts/job.py"


use rule collect_paper as collect_study with:
    input:
        slices=lambda wildcards: RUN.slice_files("study"),
    output:
        cells=in_report(TABLES / "study.csv", "Study", "data"),
    log:
        LOGS / "collect_study.log",
    params:
        collection=lambda wildcards: RUN.collection("study"),


use rule collect_paper as collect_performance with:
    input:
        slices=lambda wildcards: RUN.slice_files("performance"),
    output:
        cells=TABLES / "performance.csv",
    log:
        LOGS / "collect_performance.log",
    params:
        collection=lambda wildcards: RUN.collection("performance"),


use rule collect_paper as collect_search with:
    input:
        RUN.search_files(),
    output:
        cells=TABLES / "search.csv",
    log:
        LOGS / "collect_search.log",
    params:
        collection=lambda wildcards: RUN.search_collection(),


rule dashboard:
    input:
        lambda wildcards: RUN.slice_files(wildcards.target),
    output:
        directory(f"{RUN.results}/dashboard/{{target}}"),
    log:
        f"{LOGS}/dashboard_{{target}}.log",
    conda:
        "../../environment.yml"
    resources:
        **LIGHT,
    params:
        root=lambda wildcards: PROJECT,
    script:
        "../scripts/job.py"
