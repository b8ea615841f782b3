# A user's experiment is timed by the same rules as the paper. One job gathers and draws it, so
# that its folder changes as a whole.
if RUN.plan.experiment:

    use rule collect_paper as render_experiment with:
        input:
            slices=lambda wildcards: RUN.slice_files("experiment"),
            searches=lambda wildcards: RUN.search_files("experiment"),
        output:
            touch(experiment_stamp()),
            kept(RUN.experiment_folder() / "comparison.csv"),
            kept(RUN.experiment_folder() / "histories.csv"),
            kept(RUN.experiment_folder() / "samples.csv"),
            kept(RUN.experiment_folder() / "experiment.yaml"),
            kept(RUN.experiment_folder() / "comparison.tex"),
            kept(RUN.experiment_folder() / "comparison.html"),
            page_in_report(f"experiment-{RUN.experiment_folder().name}", "Experiment"),
        log:
            LOGS / "render_experiment.log",
        params:
            target=lambda wildcards: "experiment",
            collection=lambda wildcards: RUN.collection("experiment"),
            style=style_hash(),
