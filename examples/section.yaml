# The numerical section of a paper on the method in line_search.py.
plugins: [line_search.py]
problems:
  - &random {problem: random, order: 3, n: [10, 40], seed: 1:50, factor: 1.2,
             rhs: with-zeros, x0: 0.1, scale: largest}
  - {<<: *random, order: 4, n: [10, 20]}
  - {<<: *random, order: 5, n: [5, 10]}
methods:
  - line-search
  - {method: [smoothing-newton, levenberg-marquardt, majorization]}
  - {method: newton-y, latex_label: 'Newton in $y$'}
  - {method: sor, omega: 0.8:0.2:1.8}
criterion: normwise
tol: 1e-12
radius: true
repeats: 6
sampling_time_limit: 0
tables:
  - label: tab:main
    caption: The line search against four rivals, on random tensors with zeros in b.
    latex_caption: 'The line search against four rivals for $\mathcal{A}x^{l-1} = b$, with zeros in $b$.'
    only: &five {method: [line-search, smoothing-newton, levenberg-marquardt, majorization, newton-y]}
  - label: tab:ratios
    caption: The rivals’ times, relative to that of the line search.
    values: [ratio, wins]
    only: {method: [smoothing-newton, levenberg-marquardt, majorization, newton-y]}
  - label: tab:backtracks
    latex_caption: 'Passes over $\mathcal{A}$ and halved steps. The set-up is that of Table~\ref{tab:main}.'
    values: [passes, count_backtracks]
    only: {method: [line-search, smoothing-newton, levenberg-marquardt]}
    notes: false
  - {label: tab:sweep, rows: omega, columns: n, values: [it, radius, local_rate], only: {order: 3}}
  - {label: tab:best, columns: method, values: [it, cpu_s, local_rate], best: omega}
# The widths are those of a column and of the text in elsarticle's layout 3p.
figures:
  - {label: fig:residuals, kind: residual_vs_iterations, only: *five, width: 468}
  - label: fig:work
    kind: work_precision
    latex_caption: 'The time until $\|\mathcal{A}x^3 - b\|_2 \le \varepsilon \|b\|_2$, for $n = 20$.'
    only: {<<: *five, order: 4, n: 20}
    width: 222
  - {label: fig:time, kind: profile_time, only: *five, width: 222}
  - {label: fig:iterations, kind: profile_iterations, only: *five, width: 222}
  - {label: fig:sizes, kind: iterations_vs_n, only: *five, width: 468}
  - {label: fig:sweep, kind: sweep, x: omega, y: local_rate, width: 468}
