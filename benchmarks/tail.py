"""A long run on an absorbing circle of 128 segments with a line source, and the barrier example. On 2 ranks."""

import harness


def long_run(steps):
    run = harness.run(f"""
mesh = {{ shape = "circle", level = 4 }}
medium.sound_speed = 1
time = {{ end = {0.05 * steps}, step = 0.05 }}
boundary = [{{ condition = "acoustic", alpha = 0.3 }}]
incident = [{{ type = "line", position = [-2, 1], signal = "exp(-((t - 4) / 0.8)**2)" }}]
probes.points = [[2, 0]]
""")
    marching, sizes = run["phase_seconds"]["marching"], abs(run["mean"])
    return steps, marching, 1e3 * marching / steps, sizes[-steps // 10 :].max() / sizes.max()


harness.warm_up()
harness.table(["steps", "marching s", "ms a step", "end over peak"], map(long_run, (1000, 10000)))
print(f"\nThe barrier example: {harness.run(harness.ROOT / 'examples/barrier.toml')['wall']:.0f} s")
