rule render_paper:
    input:
        TABLES / "cells.csv",
        TABLES / "histories.csv",
        TABLES / "convergence.csv",
        TABLES / "search.csv",
    output:
        f"{RESULTS}/paper.done",
        kept(RESULTS / "paper.html"),
        page_in_report("paper", "Paper"),
        [in_report(TABLES / f"table{k}.tex", "Paper", f"table{k}") for k in range(1, 8)],
        in_report(TABLES / "reproduction.md", "Paper", "reproduction"),
        [in_report(FIGURES / f"{name}.png", "Paper", "residual") for name in RUN.figure_names()],
        [kept(FIGURES / f"{name}.pdf") for name in RUN.figure_names()],
        in_report(FIGURES / "ratios.png", "Paper", "ratios"),
        kept(FIGURES / "ratios.pdf"),
        in_report(FIGURES / "convergence_bound.png", "Paper", "convergence_bound"),
        kept(FIGURES / "convergence_bound.pdf"),
    log:
        LOGS / "render_paper.log",
    conda:
        "../../environment.yml"
    resources:
        **LIGHT,
    params:
        target=lambda wildcards: "paper",
        style=style_hash(),
    shell:
        "job render {params.target} >{log:q} 2>&1"


use rule render_paper as render_study with:
    input:
        TABLES / "study.csv",
        TABLES / "fields.csv",
        TABLES / "search.csv",
    output:
        f"{RESULTS}/study.done",
        kept(RESULTS / "study.html"),
        page_in_report("study", "Study"),
        [in_report(TABLES / f"{name}.tex", "Study", name) for name in STUDY_TABLES],
        [in_report(FIGURES / f"{name}.png", "Study", name) for name in STUDY_FIGURES],
        [kept(FIGURES / f"{name}.pdf") for name in STUDY_FIGURES],
        in_report(TABLES / "applications.tex", "Study", "applications"),
        in_report(FIGURES / "applications.png", "Study", "applications"),
        kept(FIGURES / "applications.pdf"),
    log:
        LOGS / "render_study.log",
    params:
        target=lambda wildcards: "study",
        style=style_hash(),


use rule render_paper as render_performance with:
    input:
        TABLES / "performance.csv",
    output:
        f"{RESULTS}/performance.done",
        kept(RESULTS / "performance.md"),
        kept(TABLES / "performance.md"),
        kept(RESULTS / "performance.html"),
        page_in_report("performance", "Speed targets"),
    log:
        LOGS / "render_performance.log",
    params:
        target=lambda wildcards: "performance",
        style=style_hash(),


rule render:
    """Redraw every table and figure from the CSV files in paper_tables/, with no solve."""
    log:
        LOGS / "render.log",
    conda:
        "../../environment.yml"
    resources:
        **LIGHT,
    shell:
        "job render >{log:q} 2>&1"
