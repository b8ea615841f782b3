# A user's experiment is timed by the same rules as the paper. These two gather and draw it.
if RUN.plan.experiment:

    use rule collect_paper as collect_experiment with:
        input:
            slices=lambda wildcards: RUN.slice_files("experiment"),
            searches=lambda wildcards: RUN.search_files("experiment"),
        output:
            RUN.experiment_folder() / "comparison.csv",
            RUN.experiment_folder() / "histories.csv",
            RUN.experiment_folder() / "samples.csv",
            RUN.experiment_folder() / "experiment.yaml",
        log:
            LOGS / "collect_experiment.log",
        params:
            target=lambda wildcards: "experiment",
            collection=lambda wildcards: RUN.collection("experiment"),

    use rule render_paper as render_experiment with:
        input:
            RUN.experiment_folder() / "comparison.csv",
            RUN.experiment_folder() / "histories.csv",
        output:
            touch(experiment_stamp()),
            RUN.experiment_folder() / "comparison.tex",
        log:
            LOGS / "render_experiment.log",
        params:
            target=lambda wildcards: "experiment",
            style=style_hash(),
