"""The time of the other benchmarks' cases against that of an earlier release, on 2 ranks:  release.py FOLDER [CASE ...]

FOLDER is a checkout of that release. Both run with their own defaults, one right after the other.
"""

import re
import sys

import harness
import paper_cases
import tail

ABSORBING = 'condition = "acoustic"\nalpha = "a"'
RANDOM = 'random.a = { distribution = "uniform", low = 0.1, high = 10 }\nchaos.degree = 4'
CASES = {
    "soft sphere, 320": harness.ball(2, 0.2),
    "soft sphere, 5,120": harness.ball(4, 0.05),
    "hard sphere, 5,120": harness.ball(4, 0.05, 6, 'condition = "neumann"'),
    "random α, 1,280": harness.ball(3, 0.1, 4, ABSORBING, extra=RANDOM),
    "paper's sphere": paper_cases.sphere(5, 12),
    "paper's cube": paper_cases.cube(5, 4, paper_cases.ADMITTANCES[1]),
    "tyre": harness.ROOT / "examples/tyre.toml",
    "circle": tail.circle(1000),
    "barrier": harness.ROOT / "examples/barrier.toml",
    "street": tail.STREET,
}


def compare(name):
    case = CASES[name]
    # The first release had only flat facets and the direct sum, and no keys for them.
    then = re.sub(r',? ?((mesh\.)?smooth = false|history = "auto")', "", case) if isinstance(case, str) else case
    old, new = harness.run(then, source=sys.argv[1]), harness.run(case)
    sizes = new["steps"], new["modes"], new["history"], new["formulation"], new["peak_memory_bytes"] / 1e9
    return name, *sizes, old["wall"], new["wall"], new["wall"] / old["wall"]


for source in (sys.argv[1], None):
    for case in (harness.ball(1, 0.1, 4, ABSORBING, extra=RANDOM), harness.ball(1, 0.1), tail.circle(100)):
        harness.run(case, source=source)
    harness.run(harness.ball(1, 0.1, 4, 'condition = "neumann"'), source=source)
for wall in ('condition = "dirichlet"', 'condition = "neumann"', ABSORBING):
    harness.warm_up(f'solver.history = "fft"\n{RANDOM}', wall)
header = ["case", "steps", "modes", "history", "formulation", "GB", "then, s", "now, s", "ratio"]
harness.table(header, map(compare, sys.argv[2:] or CASES))
