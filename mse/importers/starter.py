"""The text of an import's model.toml and experiment.toml."""

import json
import re
import textwrap
import tomllib
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import xarray as xr

from mse.importers.assessment import Suggested
from mse.importers.observing import IndexHistory, best_index, index_histories
from mse.importers.proof import value_range
from mse.inputs.documents import Document
from mse.operating_model.autocorrelation import residual_correlation

MODEL, EXPERIMENT, OPERATING_MODEL, PAGE = (
    "model.toml",
    "experiment.toml",
    "operating_model.nc",
    "import.html",
)
FULL_FEEDBACK = "full_feedback.toml"
_FULL_FEEDBACK = (
    "# To refit an assessment at every decision, which takes longer, add:",
    "# [[procedures]]",
    f'# file = "{FULL_FEEDBACK}"',
    "",
)
_RECENT = 3
_BPA_OVER_BLIM = 1.4


def quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def toml_key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else quoted(name)


def rounded(value: float, figures: int = 3) -> str:
    return f"{float(f'{value:.{figures}g}'):.12g}"


def line(setting: str, comment: str) -> str:
    return f"{setting:<43} # {comment}"


def _table(place: str, settings: Document) -> Iterator[str]:
    """TOML, with each row of numbers on one line, and the long tables last."""
    tables = {key: value for key, value in settings.items() if isinstance(value, dict)}
    if len(tables) < len(settings):
        yield from ("", f"[{place}]")
    for key, value in settings.items():
        if isinstance(value, list) and isinstance(value[0], list):
            yield from (f"{key} = [", *(f"  {json.dumps(row)}," for row in value), "]")
        elif key not in tables:
            yield f"{key} = {quoted(value) if isinstance(value, str) else json.dumps(value)}"
    for key in sorted(tables, key=lambda key: "rows" in tables[key]):
        yield from _table(f"{place}.{toml_key(key)}", tables[key])


class Starter:
    """For the dataset of one run, or of a reference set; and what each of its runs suggests."""

    def __init__(self, name: str, dataset: xr.Dataset, runs: Sequence[Suggested]) -> None:
        self._name, self._dataset, self._runs = name, dataset, runs
        self._has_cells = dataset.sizes.get("cell", 1) > 1
        self._each = "run" if dataset.sizes.get("cell", 1) == len(runs) else "cell"
        self._last_year, self._indices = int(dataset["year"][-2]), index_histories(dataset)
        self.unfitted = frozenset.intersection(*(run.unfitted_indices for run in runs))
        self._followed = best_index(self._indices, self._last_year, self.unfitted)
        self._fixed_f = {
            fleet: np.mean([run.fixed_f.get(fleet, 0.0) for run in runs]) for fleet in runs[0].fixed_f
        }
        catch = dataset["reported_catch"].drop_sel(fleet=list(self._fixed_f)).sum("fleet").values[:-1]
        fished = np.flatnonzero(catch > 0)[-_RECENT:]
        self._catch = float(catch[fished].mean()) if len(fished) else 0.0
        self._catch_years = dataset["year"].values[fished[[0, -1]]].tolist() if len(fished) else None

    @property
    def is_of_tables(self) -> bool:
        """Whether its selectivity is F over Fbar, as in ICES's assessments."""
        return self._runs[0].resampled_years is not None

    @property
    def projection(self) -> Document:
        return tomllib.loads(self.model)["projection"]

    @cached_property
    def model(self) -> str:
        lines = [
            f"# An imported assessment. {PAGE} shows how closely it is reproduced, and what was left out.",
            f"# A key that is deleted here keeps its imported value, which {OPERATING_MODEL} holds.",
            "format = 1",
            f"name = {quoted(self._name)}",
            f'operating_model = "{OPERATING_MODEL}"',
            "",
            line("[projection]", "what futures assume"),
            *self._recruitment(),
            *self._fishery(),
            *self._recent_years(),
            *self._reference_points(),
            *self._observation(),
            "",
            "# For mse advise, add later years as tables: [catch], and [indices.NAME] for each index.",
            "# [catch]",
            '# file = "new_catch.csv"',
        ]
        return "\n".join(lines) + "\n"

    def _recruitment(self) -> Iterator[str]:
        dataset, periods = self._dataset, [run.main_years for run in self._runs if run.main_years]
        first = max([int(dataset["year"][0]), *(period[0] for period in periods)])
        last = min((period[1] for period in periods), default=first)
        deviations = (
            dataset["recruitment_deviation"].sel(year=slice(first, last)).transpose(..., "year").values
        )
        sigma, correlation = dataset["recruitment_sigma"].values, np.zeros(1)
        if is_estimated := len(periods) == len(self._runs) and last - first > 3:
            correlation = np.array([residual_correlation(one) for one in np.atleast_2d(deviations)])
        source = (
            f"of the deviations of {first}-{last}"
            if is_estimated
            else "too few deviations were estimated to tell"
        )
        if not self._has_cells:
            yield line(
                f"recruitment_sigma = {rounded(sigma.item())}", source if is_estimated else "as assessed"
            )
        else:
            yield line(
                f"# recruitment_sigma = {rounded(sigma.mean(), 2)}",
                f"unset, each {self._each} has its own: {value_range(sigma)}",
            )
        if is_estimated and self._has_cells:
            yield line(
                'recruitment_autocorrelation = "empirical"',
                f"each {self._each}'s own: {value_range(correlation)}",
            )
            yield f"autocorrelation_years = [{first}, {last}]"
        else:
            yield line(f"recruitment_autocorrelation = {correlation[0]:.2f}", source)
        forecast = value_range(np.array([run.forecast_recruitment for run in self._runs]))
        off_curve = f"; the assessment's forecast has {forecast}" * (forecast != "1.00")
        yield line("recruitment_multiplier = 1.0", f"on the stock-recruit curve{off_curve}")

    def _fishery(self) -> Iterator[str]:
        yield line('tac_covers = "dead_catch"', 'or "landings"')
        if self._catch_years and self._dataset.sizes["fleet"] * self._dataset.sizes.get("season", 1) > 1:
            yield line(
                f"catch_split = {{ years = {self._catch_years} }}",
                "fleets and seasons share the TAC as they did then",
            )
        if self._fixed_f:
            rates = ", ".join(
                f"{toml_key(fleet)} = {rounded(float(f), 4)}" for fleet, f in self._fixed_f.items()
            )
            whose = "the assessment's latest F" if len(self._runs) == 1 else "the mean of the runs' latest F"
            yield line(f"fixed_f = {{ {rates} }}", f"bycatch outside the TAC, at {whose}")
        if ceilings := [run.max_f for run in self._runs if run.max_f]:
            yield line(
                f"max_f = {min(np.ceil(100 * max(ceilings)) / 100, 100):g}",
                "a fleet's highest F; the rest of its catch is not taken",
            )
        if ceilings := [run.max_harvest_rate for run in self._runs if run.max_harvest_rate]:
            yield line(f"max_harvest_rate = {max(ceilings):g}", "the rest of the TAC is not taken")
        yield line("implementation_sigma = 0.0", "the TAC is taken exactly")

    def _recent_years(self) -> Iterator[str]:
        if years := self._runs[0].resampled_years:
            yield f"selectivity_years = {list(years)}"
            yield line(
                "resample_selectivity = true", "each future year takes one of those; false: their mean"
            )
            yield f"biology_years = {list(years)}"
            yield line("resample_biology = true", "likewise for weights, maturity and M")
            if self._runs[0].has_first_biology:
                yield line("keep_first_biology = true", f"but {self._last_year + 1} has the assessment's own")
            if "survival_sigma" in self._dataset:
                sigma = self._dataset["survival_sigma"].values
                own = value_range(sigma[sigma > 0]) if sigma.any() else 0
                yield line("# survival_sigma = 0.0", f"unset, the assessment's own process error: {own}")
            return
        recent = [max(self._last_year - 4, int(self._dataset["year"][0])), self._last_year]
        yield "# Selectivity and biology are those of the forecast, or else of the last year. Or take a mean:"
        yield f"# selectivity_years = {recent}"
        yield f"# biology_years = {recent}"

    def _reference_points(self) -> Iterator[str]:
        if ages := self._runs[0].fbar_ages:
            yield line(f"fbar_ages = {list(ages)}", "Fbar is the mean F over these")
        yield ""
        yield "# The agreed reference points, for rules, statistics and figures."
        yield "[projection.reference_points]"
        units = self._dataset.attrs["spawning_units"]
        yield line("# b_lim =", units)
        yield line("# b_trigger =", units)
        yield "# f_msy ="

    def _observation(self) -> Iterator[str]:
        if not self._indices:
            return
        yield ""
        yield "# Errors are like the assessment's residuals. A CPUE stops when its `fleet` takes nothing."
        if self._has_cells:
            yield f"# With `sigma` and `autocorrelation` unset, each {self._each} has its own."
        yield "[projection.indices]"
        for index in self._indices:
            if index.has_ended(self._last_year) and index is not self._followed:
                why = (
                    f"ended in {index.years[-1]}"
                    if len(index.years)
                    else "gives only samples of length or age"
                )
                yield line(f"{toml_key(index.name)} = {{ observed = false }}", why)
                continue
            fleet = self._dataset["likely_fleet"].sel(index=index.name).item()
            keys = f"interval = {index.interval}, fleet = {quoted(fleet) if fleet else 'false'}"
            if self._has_cells:
                yield line(f"{toml_key(index.name)} = {{ {keys} }}", f"sigma {value_range(index.sigma)}")
            else:
                errors = (
                    f"sigma = {rounded(index.sigma[0])}, autocorrelation = {index.autocorrelation[0]:.2f}"
                )
                yield f"{toml_key(index.name)} = {{ {errors}, {keys} }}"

    def experiment(self, f_target: float | None, *, has_assessment: bool) -> str:
        """With an `f_target`, it has the ICES advice rule."""
        catch, span = rounded(self._catch, 4), "-".join(map(str, self._catch_years or ["the past"]))
        lines = [
            "# A first study, to edit. Run it with: mse run experiment.toml -o out",
            "format = 1",
            f'model = "{MODEL}"',
            "years = 20",
            line("replicates = 200", "enough for a first look; a risk of 5% needs 1000 or more"),
            "seed = 1",
            "",
            "[[procedures]]",
            'name = "No catch"',
            'rule = "constant_catch"',
            "parameters = { catch = 0 }",
            "",
            "[[procedures]]",
            'name = "Present catch"',
            'rule = "constant_catch"',
            line(f"parameters = {{ catch = {catch} }}", f"tonnes of dead catch: the mean of {span}"),
            "",
            *(self._rule(self._followed, catch) if self._followed else ()),
            *(self._with_shortcut(f_target) if f_target else ()),
            *(_FULL_FEEDBACK if has_assessment else ()),
            "[[procedures]]",
            'name = "Perfect knowledge"',
            'reference = "msy_rate"',
        ]
        return "\n".join(lines) + "\n"

    def _with_shortcut(self, f_target: float) -> list[str]:
        shortcut = '{ method = "shortcut", parameters = { sigma = 0.2, autocorrelation = 0.5 } }'
        return [
            "[[procedures]]",
            'name = "ICES rule"',
            *self._ices_rule(f_target),
            f"estimator = {shortcut}",
            "",
        ]

    def _ices_rule(self, f_target: float) -> list[str]:
        biomass = np.atleast_2d(self._dataset["spawning_biomass"].transpose(..., "year").values)[0]
        limit, trigger = (rounded(times * biomass[:-1].min()) for times in (1, _BPA_OVER_BLIM))
        return [
            'rule = "ices_advice"',
            "# Its parameters are stand-ins: the lower of our F_MSY and F40%, and 1.4 and 1",
            f"# times the lowest spawning biomass. Put the agreed values in {MODEL}, and delete these.",
            f"parameters = {{ f_target = {rounded(f_target, 2)}, b_trigger = {trigger}, b_lim = {limit} }}",
            line("data_lag = 2", "the advice for a year rests on catches to two years before"),
            f"initial_tac = {rounded(self._catch, 4)}",
        ]

    def full_feedback(self, f_target: float | None, settings: Document, remarks: Sequence[str]) -> str:
        """A procedure with a `catch_at_age` estimator. With no `f_target`, its rule is 40-10."""
        about = [
            "An assessment that is refitted at every decision. Its biology is the operating model's, with",
            "sexes, areas, seasons and fleets pooled, and its sigmas are those of the residuals.",
            f"It does not follow later changes to {MODEL}, such as to tac_covers.",
            *remarks,
        ]
        forty_ten = ['rule = "spr_forty_ten"', f"initial_tac = {rounded(self._catch, 4)}"]
        lines = [
            *(f"# {line}" for line in textwrap.wrap(" ".join(about), 108)),
            "format = 1",
            f'name = "{"ICES rule" if f_target else "40-10"}, full feedback"',
            *(self._ices_rule(f_target) if f_target else forty_ten),
            "",
            "[estimator]",
            'method = "catch_at_age"',
            *_table("estimator.parameters", settings),
        ]
        return "\n".join(lines) + "\n"

    def _rule(self, index: IndexHistory, catch: str) -> list[str]:
        years = max(_RECENT, index.interval + 1, self._last_year - int(index.years[-1]) + index.interval)
        least = rounded(self._catch / 100, 1)
        rate = self._catch / index.expected[index.years > self._last_year - years].mean()
        return [
            line("[[procedures]]", "the TAC follows the index, at about the present harvest rate"),
            'name = "Index rule"',
            'rule = "index_harvest_rate"',
            f"initial_tac = {catch}",
            f"parameters = {{ index = {quoted(index.name)}, years = {years}, rate = {rounded(rate, 4)} }}",
            f"limits = {{ max_increase = 0.15, max_decrease = 0.25, min_tac = {least} }}",
            "",
        ]
