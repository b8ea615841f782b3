"""These are the speed targets of the other equations."""

import math
from collections.abc import Iterator

from mtensor.suite.campaigns.study.plan import limited
from mtensor.suite.campaigns.targets import tasks
from mtensor.suite.campaigns.targets.cells import AUTO, Scale, cell
from mtensor.suite.campaigns.targets.records import Count, Target, Times
from mtensor.suite.campaigns.targets.sparse import growth
from mtensor.suite.contest.built_problem import read
from mtensor.suite.experiment.cells import Cell, Instance, Variant


def of_the_radius(scale: Scale) -> Iterator[Target]:
    def radius(instance: Instance, method: str = "spectral-radius") -> Cell:
        return cell("radius", instance, Variant(method), equation="radius")

    dense = Instance("random", scale(500, 30))
    in_reads = [Times([radius(dense)], cell("radius", dense, read))]
    yield Target("`spectral_radius`, dense, n = 500", in_reads, "reads", most=6)
    speed = [Times([radius(dense, "power-method")], radius(dense))]
    yield Target("`spectral_radius`, dense: speed against the power method", speed, least=1)
    steps = [Count(radius(Instance("loose-path", 4001)), "it")]
    yield Target("`spectral_radius`, loose path of 2000 edges", steps, "steps", most=15)
    sizes = {"density": 4, "largest": scale(30, 5), "tail": 2.5}
    mixed = Instance("mixed-hypergraph", scale(200, 20), sizes)
    ours, peer = (cell("xgi", mixed, w) for w in (tasks.centrality_of_xgi, tasks.xgi_centrality))
    work = "`centrality` against XGI, 200 nodes, edges of 2 to 30"
    yield Target(work, [Times([peer], ours)], least=100)
    whole = Instance("mixed-hypergraph", scale(100_000, 500))
    yield from growth("hypergraphs", whole, whole.n // 10, tasks.centrality, gigabytes=2)


def of_bellman(scale: Scale) -> Iterator[Target]:
    # Without its equation, an instance would have only the first action.
    sizes = scale([32, 1024, 131_072], [32])
    lines = [Instance("diffusion", M + 1, equation="bellman") for M in sizes]
    ours = [cell("equations", line, Variant("bellman"), equation="bellman") for line in lines]
    policies = [Count(bellman, "it") for bellman in ours]
    yield Target("`solve_bellman`, M = 32, 1024 and 131,072", policies, "policies", most=6)
    costs = [
        Times([bellman], cell("equations", bellman.instance, tasks.policy_solve))
        for bellman in ours
    ]
    yield Target("`solve_bellman`: time against one `solve` with the final policy", costs, most=6)
    middle = ours[len(ours) // 2]
    rival = limited(middle.instance, ["value-iteration"], "equations", scale.time_limit)
    work = "`solve_bellman`: speed against value iteration at M = 1024"
    yield Target(work, [Times(rival, middle)], least=100)


def of_complementarity(scale: Scale) -> Iterator[Target]:
    def ours(part: str, instance: Instance) -> Cell:
        return cell(part, instance, Variant("complementarity"), equation="complementarity")

    def in_plain_solves(instance: Instance) -> Times:
        return Times([ours("supports", instance)], cell("supports", instance, tasks.plain_solve))

    dense = Instance("random", scale(300, 30))
    cost = [Times([ours("equations", dense)], cell("equations", dense, AUTO))]
    yield Target("`solve_complementarity`, dense, n = 300, against one `solve`", cost, most=8)
    methods = ["complementarity", "projected-jacobi"]
    speeds = []
    for n in scale([1024, 10_000, 99_856], [100]):
        library, rival = limited(Instance("obstacle", n), methods, "obstacle", scale.time_limit)
        speeds.append(Times([rival], library))
    work = "obstacle problem, n = 1e3 to 1e5: speed against projected Jacobi"
    yield Target(work, speeds, least=1)
    strings = [Instance("string", n) for n in scale((20_000, 200_000), (200, 2000))]
    work = "`solve_complementarity` on a line of 2e4 and of 2e5 nodes"
    yield Target(work, list(map(in_plain_solves, strings)), "plain solves", most=60)
    rounds = [Count(ours("supports", string), "it", math.log10) for string in strings]
    yield Target("`solve_complementarity` on a line: rounds over log10 n", rounds, "", most=2)
    obstacle = [in_plain_solves(Instance("obstacle", scale(99_856, 400)))]
    yield Target("the obstacle problem at n = 1e5", obstacle, "plain solves", most=16)


def of_polynomials(scale: Scale) -> Iterator[Target]:
    costs = []
    for instance in (
        Instance("polynomial", scale(300, 20)),
        Instance("polynomial", scale(70, 8), {"order": 4}),
        Instance("mesh", scale(250**2, 900)),
    ):
        whole = cell("polynomial", instance, tasks.polynomial)
        costs.append(Times([whole], cell("polynomial", instance, tasks.highest_term)))
    yield Target("`solve_polynomial` against `solve` with its highest term", costs, most=2)
