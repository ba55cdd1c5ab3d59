"""A sweep of the ICES advice rule over 100 pairs of F and Btrigger, with the forecast in the loop.

Each pair meets 1,000 replicates of 30 years of the simulated FLStock. The loop is timed on one core, with its
futures drawn and its step compiled beforehand. In turn with it, two plain versions run 6 replicates of each
pair, which must give the same results, and their times are scaled to all. Then the whole `mse run` is timed.
"""

import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import tomli_w
from threadpoolctl import threadpool_limits

import mse
from benchmarks.plain_advice import OUTCOMES, PlainLoop, lean_advice, products_advice
from benchmarks.scale import ROOT, timed
from mse.inputs.procedure import expand_sweep
from mse.simulation.loop import Block
from mse.simulation.streams import BLOCK, block_count
from mse.simulation.trial import prepare_trial

STOCK = ROOT / "operating_models" / "simulated_flstock"
YEARS, REPLICATES, SAMPLE, B_LIM = 30, 1000, 3, 50_000
AGREED = {"projection.reference_points.b_lim": B_LIM}
BASELINES = {"the same rule": products_advice, "a lean rule of its own": lean_advice}
RULE = {
    "name": "ICES rule",
    "rule": "ices_advice",
    "data_lag": 2,
    "estimator": {"method": "shortcut", "parameters": {"sigma": 0.2, "autocorrelation": 0.5}},
}
SWEEP = {"f_target": [step / 20 for step in range(3, 13)], "b_trigger": list(range(50_000, 100_000, 5000))}


def loop(model: Path) -> None:
    procedures = expand_sweep(mse.Procedure(**RULE), SWEEP)
    trial = prepare_trial("", mse.operating_model(model, overrides=AGREED), YEARS)
    cells, generator = trial.deal(REPLICATES, 1), np.random.default_rng(1)
    ours, plain, worst = 0.0, dict.fromkeys(BASELINES, 0.0), 0.0
    for number in range(block_count(REPLICATES)):
        inputs = trial.block(cells, 1, number, procedures)
        block, baseline = Block(inputs), PlainLoop(inputs, procedures[0].spec.shortcut)
        block.simulate(procedures[0])
        for procedure in procedures:
            sample, start = generator.choice(BLOCK, SAMPLE, replace=False), time.process_time()
            results = block.simulate(procedure)
            ours += time.process_time() - start
            found = np.stack([getattr(results, name)[sample, :YEARS] for name in OUTCOMES], axis=1)
            for label, advice in BASELINES.items():
                start = time.process_time()
                expected = [baseline.simulate(replicate, advice(procedure, inputs)) for replicate in sample]
                plain[label] += (time.process_time() - start) * BLOCK / SAMPLE
                worst = max(worst, np.max(np.abs(found - expected) / np.max(expected, -1, keepdims=True)))
    assert worst < 1e-6, f"a plain version differs by {worst:.1e}"
    print(f"The loop: {ours:.1f} s of processor time for {len(procedures)} pairs; all agree to {worst:.0e}")
    for label, seconds in plain.items():
        print(f"  {seconds / ours:.0f} times one replicate at a time, with {label} ({seconds:,.0f} s)")


def command(folder: Path) -> None:
    study = {"format": 1, "model": "stock/model.toml", "years": YEARS, "replicates": REPLICATES}
    study |= {"set": AGREED, "procedures": [RULE | {"sweep": SWEEP}]}
    (folder / "sweep.toml").write_text(tomli_w.dumps(study))
    for label, flags in (("nothing compiled", []), ("compiled before", []), ("no figures", ["--no-figures"])):
        seconds, memory = timed(folder, "run", "sweep.toml", "-o", "out", *flags)
        print(f"mse run, {label}: {seconds:.0f} s, {memory:.2f} GB")


def main() -> None:
    with tempfile.TemporaryDirectory() as name, warnings.catch_warnings(action="ignore"):
        folder = Path(name)
        mse.import_assessment([STOCK / "stock.rds", STOCK / "indices.rds"], folder / "stock")
        with threadpool_limits(1):
            loop(folder / "stock" / "model.toml")
        command(folder)


if __name__ == "__main__":
    main()
