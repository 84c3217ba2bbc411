"""The soft sphere of 5,120 triangles, 200 steps, on 2 ranks, by phase."""

import harness
from harness import exact

harness.warm_up()
summary = harness.run(harness.ball(4, 0.05))
harness.by_phase(summary)
print(f"Error: {exact.relative_error(summary['mean'], exact.sphere(harness.PROBES, summary['times'])):.3%}")
