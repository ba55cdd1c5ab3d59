"""An age-structured assessment refitted in the loop: 1,000 replicates of 20 years, with nothing compiled.

The fits have 41 to 60 years of data and 16 ages, and so about 120 parameters. Our time is that of the whole
loop, over the fits. One baseline fits a sample of the same data sets with SciPy, from our cold start and on
our compiled objective and gradient. The other is SAMtool's `SCA`, on the same data, where R has it.
"""

import json
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from functools import partial

import numpy as np

REPLICATES, YEARS, SAMPLED_YEARS, EACH = 1000, 20, (3, 7, 11, 15, 19), 20
SAMTOOL = """
suppressMessages(library(SAMtool))
given <- jsonlite::fromJSON(commandArgs(TRUE)[1], simplifyDataFrame = FALSE)
fit <- function(one) {
  years <- length(one$catch)
  data <- MSEtool::SimulatedData
  data@Year <- seq_len(years); data@LHYear <- years; data@MaxAge <- 15; data@Misc <- list()
  data@Cat <- t(one$catch); data@CV_Cat <- t(rep(0.05, years))
  data@Ind <- t(one$index); data@CV_Ind <- t(rep(0.2, years))
  data@CAA <- array(100 * one$shares, c(1, years, 16))
  data@Mort <- 0.2; data@steep <- 0.8; data@sigmaR <- 0.5; data@OM <- data.frame()
  data@vbLinf <- 100; data@vbK <- 0.25; data@vbt0 <- -0.5; data@wla <- 3e-6; data@wlb <- 3
  data@L50 <- 63; data@L95 <- 68
  time <- system.time(found <- SCA(1, data, CAA_multiplier = 100))
  c(time[["user.self"]] + time[["sys.self"]], length(found@opt$par), found@conv)
}
invisible(fit(given[[1]]))
cat(rowMeans(sapply(given, fit)))
"""


def samtool(data_sets: list[dict[str, list]]) -> list[float] | None:
    """The mean seconds, parameters and convergence of its fits."""
    has_it = "quit(status = !requireNamespace('SAMtool', quietly = TRUE))"
    if (
        not shutil.which("Rscript")
        or subprocess.run(["Rscript", "-e", has_it], capture_output=True).returncode
    ):
        return None
    with tempfile.TemporaryDirectory() as folder:
        script, data = f"{folder}/fit.R", f"{folder}/data.json"
        for path, text in ((script, SAMTOOL), (data, json.dumps(data_sets))):
            with open(path, "w", encoding="utf-8") as file:  # noqa: PTH123
                file.write(text)
        printed = subprocess.run(
            ["Rscript", script, data], stdout=subprocess.PIPE, text=True, check=True
        ).stdout
    return [float(word) for word in printed.split()]


def main(replicates: int) -> None:
    import jax
    from scipy.optimize import minimize
    from threadpoolctl import threadpool_limits

    import mse
    from mse.catch_at_age import model
    from mse.catch_at_age.assumptions import assumed_by, observed
    from mse.catch_at_age.fitting import usual_scale
    from mse.simulation.loop import Block
    from mse.simulation.streams import block_count
    from mse.simulation.trial import prepare_trial
    from tests.simulation.assessed import estimator, stock

    threadpool_limits(1)
    seen: list[mse.Observations] = []

    def rule(data: mse.Observations) -> mse.Decision:
        if data.year - first in SAMPLED_YEARS and len(seen) < len(SAMPLED_YEARS):
            seen.append(data)
        return mse.rules.spr_forty_ten(data)

    trial, procedure = prepare_trial("", stock(41), YEARS), mse.Procedure("Full", rule, estimator=estimator())
    first, cells, start = trial.model.years[-1] + 1, trial.deal(replicates, 1), time.process_time()
    blocks = (Block(trial.block(cells, 1, number)) for number in range(block_count(replicates)))
    failed = np.concatenate([block.simulate(procedure).fit_failed[:, :-1] for block in blocks])
    seconds, memory = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    # In the first year all replicates have the same data, and are fitted as one.
    ours = seconds / (fits := replicates * (YEARS - 1))
    print(
        f"{fits:,} fits in {seconds:.1f} s: {1000 * ours:.2f} ms each, {memory:.2f} GB; "
        f"{failed.sum():.0f} failed"
    )

    times: dict[str, list[float]] = {"BFGS": [], "L-BFGS-B": []}
    differences, data_sets, settings = [], [], procedure.spec.assessment
    assert settings is not None
    for data in seen:
        years = range(data.years[0], data.year + 1)
        form, assumed = assumed_by(settings, data, years)
        gradient = jax.jit(jax.value_and_grad(partial(model.negative_log_likelihood, form, assumed), 1))
        arrays = observed(settings, data, years)
        for at, scale in enumerate(usual_scale(assumed, arrays[0], len(data.years))[:EACH]):
            own = jax.device_put(
                model.Data(*(one[at] for one in arrays), np.array(len(data.years)), np.array(scale))
            )
            cold = np.append(scale, np.zeros(sum(model.parameter_counts(form)) - 1))

            def objective(
                x: np.ndarray, own: model.Data = own, gradient=gradient
            ) -> tuple[float, np.ndarray]:
                value, slopes = gradient(own, x)
                return float(value), np.asarray(slopes)

            objective(cold)
            for method, options in (("L-BFGS-B", {"gtol": 0.02, "ftol": 0}), ("BFGS", {"gtol": 0.02})):
                start = time.process_time()
                found = minimize(objective, cold, jac=True, method=method, options=options)
                times[method].append(time.process_time() - start)
            biomass = jax.jit(model.reconstruct, static_argnums=0)(
                form, assumed, model.unpacked(form, found.x), own.catch
            )
            differences.append(
                np.abs(data.estimate.past_spawning_biomass[at] / biomass.spawning_biomass[:-1] - 1).max()
            )
            series = data.catch[at], data.index["survey"][at], data.compositions["ages"].proportions[at]
            data_sets.append(
                dict(zip(("catch", "index", "shares"), (one.tolist() for one in series), strict=True))
            )
    agreeing = np.mean(np.array(differences) < 0.01)
    print(
        f"{agreeing:.0%} of {len(differences)} agree with a cold fit within 1% in every year; "
        f"worst {max(differences):.2%}"
    )
    for method, taken in times.items():
        print(f"  SciPy's {method}: {1000 * np.mean(taken):.0f} ms, {np.mean(taken) / ours:.0f} times ours")
    if peer := samtool(data_sets[::5]):
        print(
            f"  SAMtool's SCA: {1000 * peer[0]:.0f} ms a fit, {peer[0] / ours:.0f} times ours "
            f"({peer[1]:.0f} parameters; {peer[2]:.0%} converged)"
        )
    else:
        print("  SAMtool is not installed in R, so it is not timed.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as cache:
        os.environ["XDG_CACHE_HOME"] = cache  # before JAX is set up, so that nothing is compiled already
        main(int(sys.argv[1]) if sys.argv[1:] else REPLICATES)
