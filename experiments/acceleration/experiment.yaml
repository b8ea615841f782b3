# The experiment as it was run, with every default filled in.
plugins: []
problems:
  - {"problem": "random", "order": 3, "n": [10, 100], "factor": [2, 1.01], "seed": [0, 1, 2, 3, 4]}
  - {"problem": "random", "order": 4, "n": [10, 40], "factor": [2, 1.01], "seed": [0, 1, 2, 3, 4]}
  - {"problem": "random", "order": 5, "n": [5, 20], "factor": [2, 1.01], "seed": [0, 1, 2, 3, 4]}
methods:
  - {"method": ["jacobi-raa", "gs-raa"], "tune": {"depth": [1, 2, 3, 4, 5, 6]}}
  - {"method": "sor-raa", "tune": {"depth": [1, 2, 3, 4, 5, 6], "omega": [0.8, 1.0, 1.2, 1.4, 1.6]}}
  - {"method": "pmax", "accelerate": true, "tune": {"depth": [1, 2, 3, 4, 5, 6]}}
  - {"method": "palpha-sor", "accelerate": true, "tune": {"depth": [1, 2, 3, 4, 5, 6], "omega": [0.8, 1.0, 1.2, 1.4, 1.6], "alpha": [0.5, 1.0, 1.5, 2.0]}}
  - {"method": "pbeta-sor", "accelerate": true, "tune": {"depth": [1, 2, 3, 4, 5, 6], "omega": [0.8, 1.0, 1.2, 1.4, 1.6], "beta": [0.5, 1.0, 1.5, 2.0]}}
  - {"method": "paor", "accelerate": true, "tune": {"depth": [1, 2, 3, 4, 5, 6], "omega": [0.8, 1.0, 1.2, 1.4, 1.6], "gamma": [0.5, 1.0, 1.5, 2.0], "beta": [-0.1, 0.0], "r": [0.0, 0.5, 1.0]}}
criterion: "row-scaled"
tol: 1e-11
repeats: 5
tuning_time_limit: 120
floor: true
radius: false
max_iter: 1000
baseline: "jacobi-raa tuned"
precision: 0.03
sampling_time_limit: 5
time_limit: 60
