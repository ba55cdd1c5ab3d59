"""Run the named benchmarks, or all of them, one at a time and each in a fresh process."""

import subprocess
import sys

ALL = (
    "loop",
    "imported_loop",
    "sweep",
    "release",
    "grid",
    "scale",
    "production_model",
    "assessment",
    "tuning",
    "coverage",
    "recovery",
    "mcmc",
    "importing",
)

for name in sys.argv[1:] or ALL:
    print(f"\n== {name}", flush=True)
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True)
