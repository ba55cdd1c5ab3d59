"""What each assessment in the loop believed, as results keep it."""

import numpy as np

from mse.catch_at_age.estimator import Refit

YEARS_BACK = 7
"""The year after the data and the last six with data: enough for Mohn's ρ over five peels."""


class Beliefs:
    """Each is (replicate, year of the decision, ...), and NaN where none was made."""

    def __init__(self, replicates: int, years: int) -> None:
        self.spawning_biomass, self.fbar = np.full((2, replicates, years, YEARS_BACK), np.nan)
        self.fit_failed = np.full((replicates, years), np.nan)

    def add(self, t: int, refit: Refit) -> None:
        stock = refit.whole
        self.spawning_biomass[:, t, 0], self.fit_failed[:, t] = (
            stock.spawning_biomass(stock.last_f),
            refit.fit_failed,
        )
        for kept, past in ((self.spawning_biomass, stock.past_spawning_biomass), (self.fbar, stock.past_f)):
            assert past is not None
            latest = past[:, :-YEARS_BACK:-1]
            kept[:, t, 1 : 1 + latest.shape[1]] = latest
            kept[refit.is_void, t] = np.nan
