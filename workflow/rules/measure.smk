# Generating and timing take every core, so nothing runs beside a timing. With the higher
# priority of `measure`, that also keeps one tensor on disk at a time.


rule generate:
    input:
        lambda wildcards: [ancient(file) for file in RUN.tuning_files(wildcards.name)],
    output:
        temp(directory(RUN.tensor_folder("{name}"))),
    log:
        f"{LOGS}/generate/{{name}}.log",
    conda:
        "../../environment.yml"
    threads: workflow.cores
    resources:
        mem_mb=lambda wildcards: 1000 + RUN.slices[wildcards.name].instances[0].n ** 2 // 20_000,
        disk_mb=lambda wildcards: RUN.needs(wildcards.name).disk_mb,
        runtime=lambda wildcards: 10 + RUN.needs(wildcards.name).disk_mb // 2000,
    params:
        recipe=lambda wildcards: RUN.recipe(wildcards.name),
    script:
        "../scripts/job.py"


rule measure:
    input:
        tensor=stored_tensor,
        found=lambda wildcards: RUN.tuning_files(wildcards.name),
    output:
        RUN.slice_file("{name}"),
    log:
        f"{LOGS}/measure/{{name}}.log",
    priority: 10
    conda:
        "../../environment.yml"
    threads: workflow.cores
    resources:
        mem_mb=lambda wildcards: RUN.needs(wildcards.name).memory_mb,
        disk_mb=lambda wildcards: RUN.needs(wildcards.name).disk_mb,
        runtime=lambda wildcards: RUN.needs(wildcards.name).minutes,
    params:
        recipe=lambda wildcards: RUN.recipe(wildcards.name),
        root=lambda wildcards: PROJECT,
    script:
        "../scripts/job.py"


rule search:
    output:
        RUN.search_file("{name}"),
    log:
        f"{LOGS}/search/{{name}}.log",
    priority: 5
    conda:
        "../../environment.yml"
    resources:
        mem_mb=lambda wildcards: RUN.search_needs(wildcards.name).memory_mb,
        disk_mb=lambda wildcards: RUN.search_needs(wildcards.name).disk_mb,
        runtime=lambda wildcards: RUN.search_needs(wildcards.name).minutes,
    params:
        recipe=lambda wildcards: RUN.search_recipe(wildcards.name),
    script:
        "../scripts/job.py"
