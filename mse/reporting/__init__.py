"""Tables, figures and the HTML report. They read datasets, and compute no dynamics."""

from mse.reporting.figures import (
    plot_assessment_errors,
    plot_biomass,
    plot_catch,
    plot_composition_fits,
    plot_fbar,
    plot_grid_levels,
    plot_grid_weights,
    plot_index_fits,
    plot_kobe,
    plot_kobe_by_year,
    plot_medians,
    plot_model_history,
    plot_retrospective,
    plot_robustness,
    plot_statistics,
    plot_sweep,
    plot_trade_offs,
)
from mse.reporting.report import write_report
from mse.reporting.tables.terminal import print_performance

__all__ = [
    "plot_assessment_errors",
    "plot_biomass",
    "plot_catch",
    "plot_composition_fits",
    "plot_fbar",
    "plot_grid_levels",
    "plot_grid_weights",
    "plot_index_fits",
    "plot_kobe",
    "plot_kobe_by_year",
    "plot_medians",
    "plot_model_history",
    "plot_retrospective",
    "plot_robustness",
    "plot_statistics",
    "plot_sweep",
    "plot_trade_offs",
    "print_performance",
    "write_report",
]
