"""Cross-sections on 2 ranks: a long run on an absorbing circle of 128 segments, the barrier example, and a street."""

import harness

STREET = """
mesh.polyline = [[[-6, 0], [-6, 10], [-14, 10], [-14, 0]], [[14, 0], [14, 10], [6, 10], [6, 0]]]
mesh.max_edge = 0.1
ground.y = 0
time.end = 0.3
random.facade = { distribution = "uniform", low = 0.02, high = 0.3 }
boundary = [{ where = "abs(x) < 6.01", condition = "acoustic", alpha = "facade" }, { condition = "neumann" }]
incident = [{ type = "line", position = [-1, 0.3], signal = "3e5 * (t - 0.006) * exp(-((t - 0.006) / 1.5e-3)**2)" }]
probes.points = [[5, 1.5], [16, 1.5]]
"""


def circle(steps):
    return f"""
mesh = {{ shape = "circle", level = 4 }}
medium.sound_speed = 1
time = {{ end = {0.05 * steps}, step = 0.05 }}
boundary = [{{ condition = "acoustic", alpha = 0.3 }}]
incident = [{{ type = "line", position = [-2, 1], signal = "exp(-((t - 4) / 0.8)**2)" }}]
probes.points = [[2, 0]]
"""


def long_run(steps):
    run = harness.run(circle(steps))
    marching, sizes = run["phase_seconds"]["marching"], abs(run["mean"])
    return steps, marching, 1e3 * marching / steps, sizes[-steps // 10 :].max() / sizes.max()


if __name__ == "__main__":
    harness.warm_up()
    harness.table(["steps", "marching s", "ms a step", "end over peak"], map(long_run, (1000, 10000)))
    runs = (
        (name, harness.run(case))
        for name, case in (("barrier", harness.ROOT / "examples/barrier.toml"), ("street", STREET))
    )
    harness.table(
        ["case", "segments", "steps", "modes", "seconds", "GB"],
        ((name, r["triangles"], r["steps"], r["modes"], r["wall"], r["peak_memory_bytes"] / 1e9) for name, r in runs),
    )
