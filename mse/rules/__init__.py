"""Harvest control rules, and the pieces to write your own. A rule sees only what a manager would see."""

from mse.rules.adapter import per_replicate
from mse.rules.controls import forty_ten, hockey_stick
from mse.rules.empirical import (
    constant_catch,
    constant_effort,
    constant_f,
    index_blend,
    index_harvest_rate,
    index_hockey_stick,
    index_slope,
    index_slope_target,
    index_target,
    mean_length,
    recruit_index,
)
from mse.rules.estimate import Estimate
from mse.rules.forecasts import escapement, ices_advice, spr_forty_ten
from mse.rules.ices import ices_chr, ices_rb, ices_rfb
from mse.rules.model_based import fox_recruitment, production_model
from mse.rules.observations import Decision, Observations, Samples, Survey
from mse.rules.production.fitting import Assessment, fit_production
from mse.rules.series import log_slope, recent_mean

__all__ = [
    "Assessment",
    "Decision",
    "Estimate",
    "Observations",
    "Samples",
    "Survey",
    "constant_catch",
    "constant_effort",
    "constant_f",
    "escapement",
    "fit_production",
    "forty_ten",
    "fox_recruitment",
    "hockey_stick",
    "ices_advice",
    "ices_chr",
    "ices_rb",
    "ices_rfb",
    "index_blend",
    "index_harvest_rate",
    "index_hockey_stick",
    "index_slope",
    "index_slope_target",
    "index_target",
    "log_slope",
    "mean_length",
    "per_replicate",
    "production_model",
    "recent_mean",
    "recruit_index",
    "spr_forty_ten",
]
