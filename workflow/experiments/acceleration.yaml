# The paper accelerates plain splittings, and compares them with preconditioned ones that are not
# accelerated. Does accelerating those beat its own three methods, at orders 3 to 5?
problems:
  - {problem: random, order: 3, n: [10, 100], factor: [2, 1.01], seed: [0, 1, 2, 3, 4]}
  - {problem: random, order: 4, n: [10, 40], factor: [2, 1.01], seed: [0, 1, 2, 3, 4]}
  - {problem: random, order: 5, n: [5, 20], factor: [2, 1.01], seed: [0, 1, 2, 3, 4]}
methods:
  # Every method gets the same depths and values of omega. The study finds theta = 1 best.
  - {method: [jacobi-raa, gs-raa], tune: {depth: &depths [1, 2, 3, 4, 5, 6]}}
  - {method: sor-raa, tune: {depth: *depths, omega: &omegas [0.8, 1.0, 1.2, 1.4, 1.6]}}
  - {method: pmax, accelerate: true, tune: {depth: *depths}}
  - method: palpha-sor
    accelerate: true
    tune: {depth: *depths, omega: *omegas, alpha: &weights [0.5, 1.0, 1.5, 2.0]}
  - method: pbeta-sor
    accelerate: true
    tune: {depth: *depths, omega: *omegas, beta: *weights}
  - method: paor
    accelerate: true
    tune: {depth: *depths, omega: *omegas, gamma: *weights, beta: [-0.1, 0.0], r: [0.0, 0.5, 1.0]}
criterion: row-scaled
tol: 1e-11
repeats: 5
tuning_time_limit: 120
