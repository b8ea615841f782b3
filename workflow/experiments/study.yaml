# The study's main grid. The target `study` adds its further parts, and takes the seed, the
# time limit and the repeats from the config. As a plain experiment it runs like any other.
problems:
  - {problem: random, n: [50, 100, 200]}
  - {problem: random, n: 30, order: 4}
  - {problem: random, n: 14, order: 5}
  - {problem: random, n: 8, order: 6}
  - {problem: random, n: 100, storage: packed}
  - {problem: sine, n: [50, 200]}
  - {problem: sine, n: 30, order: 4}
  - {problem: sine, n: 14, order: 5}
  - {problem: sine, n: 8, order: 6}
  - {problem: sine, n: 1000, storage: hankel}
  - {problem: sparse, n: 100}
  - {problem: sparse, n: 10000, storage: sparse}
  - {problem: tan, n: 10}
  - {problem: near-singular, n: 50, gap: [1e-2, 1e-4, 1e-6, 1e-8]}
  - {problem: near-singular, n: 20, order: 4, gap: 1e-4}
  - {problem: gravity, n: [20, 50, 200]}
  - {problem: poisson, n: [50, 200], order: 3}
  - {problem: poisson, n: 50, order: 4}
  - {problem: poisson, n: 400, order: 3, dims: 2}
  - {problem: poisson, n: 1024, order: 4, dims: 2}
  - {problem: hypergraph, n: [200, 5000]}
  - {problem: hypergraph, n: 1000, mu: 0.01}
  - {problem: hypergraph, n: 1000, order: 4}
  - {problem: hypergraph, n: 500, order: 5, density: 2}
  - {problem: mesh, n: 2500}
  - {problem: mesh, n: 2744, dims: 3, convection: 2}
  - {problem: mesh, n: 2500, kind: unstructured, decades: 4}
  - {problem: network, n: 2500, kind: [road, directed, power-law], mu: 1e-4}
methods:
  - method: [jacobi-raa, gs-raa, sor-raa, pmax, newton, pbeta-sor, palpha-sor, paor, amds-power]
  - method: [auto, newton-y, homotopy, anderson-richardson]
  - method: [scipy-anderson, scipy-broyden1, scipy-df-sane, scipy-krylov, scipy-hybr]
tol: 1e-10
criterion: relative
time_limit: 5
