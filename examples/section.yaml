# The numerical section of a paper on the method in line_search.py.
plugins: [line_search.py]
problems:
  - &random {problem: random, order: 3, n: [10, 40], seed: 1:50, factor: 1.2,
             rhs: with-zeros, x0: 0.1, scale: largest}
  - {<<: *random, order: 4, n: [10, 20]}
  - {<<: *random, order: 5, n: [5, 10]}
methods:
  - line-search
  - {method: &rivals [smoothing-newton, levenberg-marquardt, majorization, newton-y]}
  - {method: sor, omega: 0.8:0.2:1.8}
criterion: normwise
tol: 1e-12
radius: true
repeats: 6
sampling_time_limit: 0
tables:
  - label: tab:main
    caption: The line search against four rivals, on random tensors with zeros in b.
    only: &five {method: [line-search, smoothing-newton, levenberg-marquardt, majorization, newton-y]}
  - label: tab:ratios
    caption: The rivals' times, relative to that of the line search.
    values: [ratio, wins]
    only: {method: *rivals}
  - label: tab:backtracks
    values: [passes, count_backtracks]
    only: {method: [line-search, smoothing-newton, levenberg-marquardt]}
  - {label: tab:sweep, rows: omega, columns: n, values: [it, radius, local_rate], only: {order: 3}}
  - {label: tab:best, columns: method, values: [it, cpu_s, local_rate], best: omega}
figures:
  - {label: fig:residuals, kind: residual_vs_iterations, only: *five}
  - {label: fig:work, kind: work_precision, only: {<<: *five, order: 4, n: 20}}
  - {label: fig:time, kind: profile_time, only: *five}
  - {label: fig:iterations, kind: profile_iterations, only: *five}
  - {label: fig:sizes, kind: iterations_vs_n, only: *five}
  - {label: fig:sweep, kind: sweep, x: omega, y: local_rate}
