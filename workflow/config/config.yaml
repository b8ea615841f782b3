# Defaults. Override with `--config key=value` or `--configfile my.yaml`.

preset: full            # quick: small sizes and a coarse search, written into quick/
output: .               # the folder that gets figures/, paper_tables/ and results/
scratch: null           # a folder for large tensors to be mapped from; null: build them in memory

# The paper
examples: [random, sparse, sine]   # any family of the gallery
sizes: [50, 100, 300, 500, 800, 1000]   # Table 4
depth_size: 200         # Table 2
figure_size: 500        # the figure shows the measured size nearest to this
parameters: published   # found: time the parameters that the search finds
search_size: 200
search_stride: 1        # k keeps every k-th value of each grid
search_seconds: 600     # for one method on one example; Table 5 says if that cut a search short
sampling_time_limit: null   # seconds of further rounds on an instance; null: 4 to 44, by its size

# Every target
methods: null           # a list keeps only those built-in methods; null: all
repeats: 3              # the least number of samples of a timing
seed: 0
threads: null           # null: as many as --cores
memory_gb: null         # what a job may use; null: what this machine has
disk_gb: null

# The study and the performance targets
study: full             # small: a few tiny instances
time_limit: 5           # seconds for one solve in the study

# Your own methods and problems; see docs/extending.md
plugins: []
tensors: []

experiment: null        # for the experiment target: its file; see docs/experiments.md

history: "5"            # for the history target: the latest k commits, or a range such as v1..HEAD
