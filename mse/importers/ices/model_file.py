"""A model file that fits a stock's raw data, with its tables and a first study."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mse.importers.ices.dataset import FLEET
from mse.importers.ices.recruitment import RECENT
from mse.importers.ices.surveys import AtAge, Index
from mse.importers.ices.unassessed import RawStock
from mse.importers.starter import EXPERIMENT, MODEL, PAGE, line, quoted, rounded, toml_key
from mse.storage.names import safe_names

FOLDER = "data"
_MOST_F_AGES = 9
_CATCH_YEARS = 3


class ModelFiles:
    def __init__(self, stock: RawStock) -> None:
        self._stock, self._past = stock, stock.rough
        self._first, self._last = stock.rough.years[0], stock.rough.years[-2]
        self._kg = 1000 / stock.fish
        self.tables: dict[str, pd.DataFrame] = {}
        """By path from the model file."""
        sections = self._top, self._biology, self._recruitment, self._fishery, self._surveys, self._projection
        model = "\n\n".join("\n".join(section()) for section in sections)
        self.texts = {MODEL: model + "\n", EXPERIMENT: "\n".join(self._experiment()) + "\n"}

    def _file(self, stem: str, frame: pd.DataFrame) -> str:
        taken = (name.removeprefix(f"{FOLDER}/").removesuffix(".csv") for name in self.tables)
        name = f"{FOLDER}/{safe_names([stem], taken)[0]}.csv"
        self.tables[name] = frame
        return quoted(name)

    def _by_age(self, stem: str, values: np.ndarray, ages: range | None = None) -> str:
        """`values` are (year, age). Years with none get no row."""
        frame = pd.DataFrame(values, pd.Index(self._past.years[: len(values)], name="year"), self._past.ages)
        return self._file(stem, frame[list(ages or self._past.ages)].dropna(how="all").reset_index())

    def _schedule(self, stem: str, values: np.ndarray, *, is_weight: bool = False) -> str:
        """`values` broadcast to (1, year, 1, age)."""
        whole = np.broadcast_to(values * (self._kg if is_weight else 1), self._past.numbers.shape)[0, :, 0]
        unit = ', unit = "kg"' * is_weight
        return f'{{ form = "by_year", file = {self._by_age(stem, whole)}{unit} }}'

    def _top(self) -> Iterator[str]:
        tables = self._stock.tables
        notes = [
            f"Fitted to data from {tables.program}, with the settings that mse import writes. It is not the "
            "agreed assessment.",
            *(finding.text for finding in tables.findings if finding.warns),
        ]
        yield f"# A catch-at-age model. Fit it with: mse condition {MODEL}. {PAGE} says what was read."
        yield "format = 1"
        yield f"name = {quoted(tables.name)}"
        yield "notes = [\n" + "".join(f"  {quoted(note)},\n" for note in notes) + "]"
        yield f"years = [{self._first}, {self._last}]"
        yield f"first_age = {self._past.ages[0]}"
        yield f"plus_group = {self._past.ages[-1]}"
        yield line("fished_start = { sigma = 1.0 }", "the first year's numbers are estimated")

    def _biology(self) -> Iterator[str]:
        past = self._past
        yield "[biology]"
        yield f"natural_mortality = {self._schedule('natural_mortality', past.natural_mortality)}"
        yield f"maturity = {self._schedule('maturity', past.maturity.clip(max=1))}"
        yield f"weight = {self._schedule('stock_weight', past.stock_weight, is_weight=True)}"
        for name in ("f_before_spawning", "m_before_spawning"):
            shares = getattr(past, name)
            yield f"{name} = {self._schedule(name, shares) if np.ptp(shares) else float(shares.max())}"
        yield line("survival_sigma = 0.1", "assumed: process error in the log of each year's survivors")

    def _recruitment(self) -> Iterator[str]:
        stock = self._stock
        is_seen = any(np.isfinite(survey.observed[-1, 0]) for survey in stock.surveys)
        start, low, high = (rounded(times * stock.unfished_biomass, 2) for times in (1, 1e-3, 1e3))
        yield "[recruitment]"
        yield f"unfished_biomass.estimate = {start}\nunfished_biomass.bounds = [{low}, {high}]"
        yield "# Wide, but it keeps K finite where recruitment shows no levelling off."
        yield f'unfished_biomass.prior = {{ form = "lognormal", median = {start}, sd = 1.0 }}'
        yield line(f"steepness = {stock.steepness}", "assumed, from a rough cohort analysis; MSY rests on it")
        yield "sigma = { estimate = 0.6, bounds = [0.05, 3.0] }"
        yield line(f"lag = {stock.lag}", "years from spawning to the first age")
        yield line(f"deviations = [{self._first}, {self._last + is_seen - stock.lag}]", "years of spawning")

    def _fishery(self) -> Iterator[str]:
        stock, fishery, ages = self._stock, self._stock.fishery, self._past.ages
        youngest = ages[int((stock.caught > 0).any(axis=0).argmax())]
        oldest = min(max(youngest + _MOST_F_AGES - 1, (stock.fbar_ages or (0, 0))[1]), ages[-1] - 1)
        totals = pd.DataFrame({"year": self._past.years[:-1], FLEET: fishery.reported_catch[:-1]})
        caught = np.where((stock.caught > 0).any(axis=1, keepdims=True), np.nan_to_num(stock.caught), np.nan)
        numbers = self._by_age("catch_numbers", caught * stock.fish / 1000)
        sigmas = {ages[0]: 0.4, youngest + 1: 0.2} | ({oldest + 2: 0.4} if oldest + 2 in ages else {})
        errors = ", ".join(f"{age} = {sigma}" for age, sigma in sigmas.items())
        yield line("[catch]", "dead tonnes as rules see them; the fit follows the catch at age")
        yield f"file = {self._file('catch', totals)}"
        yield f"\n[selectivity.{FLEET}]"
        yield 'form = "f_walk"'
        yield line(f"ages = [{youngest}, {oldest}]", "older fish have the last age's F")
        yield line("sigma = 0.2", "assumed: of a year's step in log F")
        yield line("correlation = 0.8", "assumed: between neighbouring ages")
        yield f"\n[fleets.{FLEET}]"
        yield f'selectivity = "{FLEET}"'
        yield f"weight = {self._schedule('landed_weight', fishery.landed_weight, is_weight=True)}"
        if (fishery.landed_share < 1).any():
            yield f"discards.landed_share = {self._schedule('landed_share', fishery.landed_share)}"
            weight = self._schedule("discard_weight", fishery.discard_weight, is_weight=True)
            yield f"discards.weight = {weight}"
        yield f"\n[fleets.{FLEET}.catch_at_age]"
        yield f"file = {numbers}"
        yield 'unit = "thousands"'
        yield line(f"sigma = {{ {errors} }}", "assumed: of log errors, by first age")
        yield "\n" + line(f"[compositions.{FLEET}]", "the same numbers, for rules to sample")
        yield f'file = {numbers}\nkind = "age"\nfleet = "{FLEET}"\nlikelihood = "multinomial"'
        yield line("likelihood_weight = 0.0", "they are fitted above")
        yield line("sample_size = 200", "assumed: fish aged in a future year")

    def _surveys(self) -> Iterator[str]:
        for survey in self._stock.surveys:
            yield from self._survey(survey)
        for index in self._stock.indices:
            yield from self._index(index)
        yield "# A reference set, for mse condition --grid and an experiment's grid = true."
        low, high = max(self._stock.steepness - 0.15, 0.25), (self._stock.steepness + 1) / 2
        yield '[grid.steepness]\npath = "recruitment.steepness"'
        yield f"values = [{low:.2f}, {self._stock.steepness}, {high:.2f}]"

    def _survey(self, survey: AtAge) -> Iterator[str]:
        seen = np.array(self._past.ages)[np.isfinite(survey.observed).any(axis=0)].tolist()
        ages = range(seen[0], seen[-1] + 1)
        yield f"[surveys.{toml_key(survey.name)}]"
        yield f"file = {self._by_age(f'survey_{survey.name}', survey.observed, ages)}"
        yield f"ages = [{ages[0]}, {ages[-1]}]"
        yield f"timing = {survey.timing:.4f}"
        if survey.plus_group:
            yield "plus_group = true"
        if np.isfinite(survey.observed[-1]).any():
            yield line("after_catch = true", f"{self._last + 1} is fitted too")
        groups = seen[:-1] if len(seen) > 3 else seen
        yield line(f"catchability_groups = {groups}", "the first age of each run that shares a q")
        yield line(f"sigma_groups = {seen[: 1 + (len(seen) > 2)]}", "likewise")
        yield "sigma_floor = 0.2\n"

    def _index(self, index: Index) -> Iterator[str]:
        is_sum = any(survey.name == index.name for survey in self._stock.surveys)
        values = pd.DataFrame({"year": self._past.years, "value": index.observed}).dropna()
        curve = FLEET
        if index.selectivity is not self._stock.fishery.selectivity:
            curve = f"{index.name} index"
            counted = [0.0] * self._past.ages[0] + np.sign(index.selectivity).ravel().tolist()
            yield f"[selectivity.{toml_key(curve)}]"
            yield f'form = "at_age"\n{line(f"values = {counted}", "the ages counted")}\n'
        yield f"[indices.{toml_key(index.name)}]"
        yield f"file = {self._file(f'index_{index.name}', values)}"
        yield f"selectivity = {quoted(curve)}\ntiming = {index.timing:.4f}"
        if not np.array_equal(index.weight, self._past.stock_weight):
            is_count = bool((index.weight == 1).all())
            weight = "" if is_count else self._schedule(f"weight_{index.name}", index.weight, is_weight=True)
            yield 'measure = "numbers"' if is_count else f"weight = {weight}"
        if is_sum:
            yield line(f"survey = {quoted(index.name)}", "each age counts by its fitted q")
            yield line(
                "likelihood_weight = 0.0", "the survey × weight, summed, for rules; fitted at age above"
            )
        yield ""

    def _projection(self) -> Iterator[str]:
        recent = [max(self._last + 1 - RECENT, self._first), self._last]
        yield line("[projection]", "what futures assume")
        yield line('recruitment_autocorrelation = "empirical"', "that of the fitted deviations")
        yield line('tac_covers = "dead_catch"', 'or "landings"')
        yield f"selectivity_years = {recent}"
        yield line("resample_selectivity = true", "each future year takes one of those; false: their mean")
        yield f"biology_years = {recent}"
        yield line("resample_biology = true", "likewise for weights, maturity and M")
        if not self._past.is_filled[-1]:
            yield line("keep_first_biology = true", f"but {self._last + 1} has the files' own")
        if self._stock.fbar_ages:
            yield line(f"fbar_ages = {list(self._stock.fbar_ages)}", "Fbar is the mean F over these")
        for index in self._stock.indices:
            is_over = "" if self._goes_on(index) else ", observed = false"
            yield f"indices.{toml_key(index.name)} = {{ fleet = false{is_over} }}"
        yield "\n# The agreed reference points, for rules, statistics and figures."
        yield "[projection.reference_points]\n# b_lim =\n# b_trigger =\n# f_msy ="

    @staticmethod
    def _goes_on(index: Index) -> bool:
        return bool(np.isfinite(index.observed[-1 - _CATCH_YEARS :]).any())

    def _experiment(self) -> Iterator[str]:
        recent = slice(-1 - _CATCH_YEARS, -1)
        tonnes = float(self._stock.fishery.reported_catch[recent].mean())
        catch = rounded(tonnes, 4)
        yield f"# A first study, to edit. Run it with: mse run {EXPERIMENT} -o out"
        yield f'format = 1\nmodel = "{MODEL}"\nyears = 20'
        yield line("replicates = 200", "enough for a first look; a risk of 5% needs 1000 or more")
        yield "seed = 1"
        yield line('# draws = { method = "hessian", count = 200 }', "for uncertainty about N and F")
        for name, level in (("No catch", "0"), ("Present catch", catch)):
            yield f'\n[[procedures]]\nname = "{name}"\nrule = "constant_catch"'
            yield f"parameters = {{ catch = {level} }}"
        if ongoing := [index for index in self._stock.indices if self._goes_on(index)]:
            index = max(
                ongoing, key=lambda one: (np.count_nonzero(one.selectivity), np.isfinite(one.observed).sum())
            )
            rate = rounded(tonnes / np.nanmean(index.observed[recent]), 4)
            yield "\n" + line(
                "[[procedures]]", "the TAC follows the index, at about the present harvest rate"
            )
            yield f'name = "Index rule"\nrule = "index_harvest_rate"\ninitial_tac = {catch}'
            yield f"parameters = {{ index = {quoted(index.name)}, years = {_CATCH_YEARS}, rate = {rate} }}"
            least = rounded(tonnes / 100, 1)
            yield f"limits = {{ max_increase = 0.15, max_decrease = 0.25, min_tac = {least} }}"
        yield '\n[[procedures]]\nname = "Perfect knowledge"\nreference = "msy_rate"'
