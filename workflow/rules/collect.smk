rule collect_paper:
    input:
        slices=lambda wildcards: RUN.slice_files("paper"),
    output:
        cells=in_report(TABLES / "cells.csv", "Paper", "data"),
        samples=kept(TABLES / "samples.csv"),
        histories=kept(TABLES / "histories.csv"),
    log:
        LOGS / "collect_paper.log",
    conda:
        "../../environment.yml"
    resources:
        **LIGHT,
    params:
        target=lambda wildcards: "paper",
        collection=lambda wildcards: RUN.collection("paper"),
    shell:
        "job collect {params.target} {input:q} >{log:q} 2>&1"


use rule collect_paper as collect_study with:
    input:
        slices=lambda wildcards: RUN.slice_files("study"),
    output:
        cells=in_report(TABLES / "study.csv", "Study", "data"),
        samples=kept(TABLES / "study_samples.csv"),
        fields=kept(TABLES / "fields.csv"),
    log:
        LOGS / "collect_study.log",
    params:
        target=lambda wildcards: "study",
        collection=lambda wildcards: RUN.collection("study"),


use rule collect_paper as collect_performance with:
    input:
        slices=lambda wildcards: RUN.slice_files("performance"),
    output:
        cells=kept(TABLES / "performance.csv"),
        samples=kept(TABLES / "performance_samples.csv"),
    log:
        LOGS / "collect_performance.log",
    params:
        target=lambda wildcards: "performance",
        collection=lambda wildcards: RUN.collection("performance"),


rule collect_search:
    input:
        RUN.search_files(),
    output:
        cells=kept(TABLES / "search.csv"),
    log:
        LOGS / "collect_search.log",
    conda:
        "../../environment.yml"
    resources:
        **LIGHT,
    shell:
        "job collect_search >{log:q} 2>&1"


rule dashboard:
    input:
        lambda wildcards: RUN.slice_files(wildcards.target),
    output:
        directory(f"{RESULTS}/dashboard/{{target}}"),
    log:
        f"{LOGS}/dashboard_{{target}}.log",
    conda:
        "../../environment.yml"
    resources:
        **LIGHT,
    shell:
        "job dashboard {wildcards.target} {input:q} >{log:q} 2>&1"
