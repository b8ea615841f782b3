# Redo, without asking, the jobs that an interruption left unfinished.
rerun-incomplete: true
