# Timing takes every core, so nothing runs beside it. A job builds its tensor in memory, unless
# the config names a scratch folder. Then `generate` writes it there; as that takes every core too,
# and `measure` has the higher priority, one tensor is on disk at a time.


rule generate:
    input:
        lambda wildcards: [ancient(file) for file in RUN.tuning_files(wildcards.name)],
    output:
        temp(directory(RUN.paths.tensor_folder("{name}"))),
    log:
        f"{LOGS}/generate/{{name}}.log",
    conda:
        "../../environment.yml"
    threads: workflow.cores
    resources:
        mem_mb=lambda wildcards: 1000 + RUN.plan.slice(wildcards.name).instances[0].n ** 2 // 20_000,
        disk_mb=lambda wildcards: RUN.needs(wildcards.name).disk_mb,
        runtime=lambda wildcards: 10 + RUN.needs(wildcards.name).disk_mb // 2000,
    params:
        recipe=lambda wildcards: RUN.recipes.of_slice(wildcards.name),
    shell:
        "job generate {wildcards.name:q} >{log:q} 2>&1"


rule measure:
    input:
        tensor=stored_tensor,
        stamp=slice_stamp,
        found=lambda wildcards: RUN.tuning_files(wildcards.name),
    output:
        RUN.paths.slice_file("{name}"),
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
        recipe=lambda wildcards: RUN.recipes.of_slice(wildcards.name),
    shell:
        "job measure {wildcards.name:q} {threads} >{log:q} 2>&1"


rule theorem:
    output:
        kept(TABLES / "convergence.csv"),
        touch(RESULTS / "theorem.done"),
    log:
        LOGS / "theorem.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=1000 + RUN.config["depth_size"] ** 3 // 100_000,
        disk_mb=100,
        runtime=30,
    params:
        recipe=lambda wildcards: RUN.recipes.of_theorem(),
    shell:
        "job theorem >{log:q} 2>&1"


rule search:
    input:
        search_stamp,
    output:
        RUN.paths.search_file("{name}"),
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
        recipe=lambda wildcards: RUN.recipes.of_search(wildcards.name),
    shell:
        "job search {wildcards.name:q} >{log:q} 2>&1"
