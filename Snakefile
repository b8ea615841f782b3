# Defaults are in workflow/config/config.yaml; override them with --config or --configfile.


include: "workflow/rules/common.smk"
include: "workflow/rules/measure.smk"
include: "workflow/rules/collect.smk"
include: "workflow/rules/render.smk"
include: "workflow/rules/experiment.smk"
include: "workflow/rules/history.smk"


report: "workflow/report/workflow.rst"


rule all:
    """The paper: its tables, its figure and the comparison with the published numbers."""
    default_target: True
    input:
        unpack(paper_files),


rule study:
    """Harder problems, more methods and SciPy's root finders."""
    input:
        unpack(study_files),


rule performance:
    """The speed and memory targets of the default solver and the kernels."""
    input:
        unpack(performance_files),


rule experiment:
    """Your own experiment, from the file that `--config experiment=FILE` names."""
    input:
        unpack(experiment_files),
