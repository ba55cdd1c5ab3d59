"""A correction to the profile for indices whose sigma is estimated from few points.

With its sigma at its best, an index of n points adds n/2 × ln(sum of squares) to the objective. That trusts
a series that happens to fit well too much, and makes intervals too narrow. The adjusted profile likelihood of
Cox and Reid (1987) has n − p − 2 in place of n, where p is the number of other parameters that the index pays
for. For a lone index, the interval is then a little wider than Student's exact one.
"""

from collections.abc import Mapping

import numpy as np

from mse.conditioning.diagnostics.base import BaseFit


def index_weights(base: BaseFit, slopes: Mapping[str, np.ndarray]) -> dict[str, float]:
    """(n − p − 2) / n, for each index whose sigma or additional variance is estimated.

    `slopes` (year, direction) are the changes in each fitted log index per standard error of the parameters.
    Their squares, in sigmas, sum to the index's leverage: the parameters that it determines. One of those may
    be the quantity profiled, and a closed-form catchability is one more.
    """
    weights = {}
    for name, term in base.run.assessment.indices.items():
        keys = {f"indices.{name}.sigma", f"indices.{name}.additional_variance"}
        points = np.count_nonzero(term.weights)
        if points and (term.sigma is None or keys & set(base.objective.names)):
            precision = term.weights / base.run.prediction.indices[name].sigma ** 2
            leverage = min(float(precision @ np.sum(slopes[name] ** 2, axis=1)), slopes[name].shape[1])
            others = max(leverage - 1, 0) + (term.catchability is None)
            weights[name] = max(points - others - 2, 1) / points
    return weights
