"""A saved fit of SAM, the state-space assessment model (Nielsen and Berg 2014)."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mse.importers.assessment import Findings
from mse.importers.ices.rfiles.values import RValue
from mse.importers.ices.sam_draws import draw_states
from mse.importers.ices.tables import StockTables, Survey
from mse.inputs.limits import MAX_AGE, MAX_SERIES, MAX_YEARS

_CATCH, _AT_AGE, _BIOMASS, _SUMMED_CATCH = 0, 2, 3, 7
"""SAM's types of fleet."""
_OTHER_FLEETS = {5: "tags", 6: "a part of the spawning stock"}
_MEASURES = {0: "spawning", 2: "exploitable", 5: "total"}
"""By `keyBiomassTreat`."""
_MODELLED = {
    "stockMeanWeight": ("stockWeightModel", "logSW", "stock weights"),
    "catchMeanWeight": ("catchWeightModel", "logCW", "catch weights"),
    "propMat": ("matureModel", "logitMO", "maturity"),
    "natMor": ("mortalityModel", "logNM", "natural mortality"),
}
_TOTALS = {
    "spawning_biomass": "logssb",
    "fbar": "logfbar",
    "recruits": "logR",
    "catch": "logCatch",
    "landings": "logLand",
}


@dataclass(frozen=True)
class _Fit:
    whole: RValue
    years: range
    ages: range
    fleet_types: np.ndarray
    f_keys: np.ndarray
    """(fleet, age): the row of `logF`, or -1 for no F."""
    findings: Findings

    @property
    def fishing(self) -> np.ndarray:
        return np.flatnonzero(self.fleet_types == _CATCH)

    def setting(self, name: str) -> np.ndarray:
        """Empty in a fit that is older than the setting."""
        value = self.whole["conf"][name]
        return value.numbers().ravel() if value.is_numeric else np.empty(0)

    def of_fleet(self, name: str, fleet: int) -> float | None:
        values = self.setting(name)
        return values[fleet] if len(values) == len(self.fleet_types) else None

    def table(self, name: str) -> np.ndarray:
        """(year, age, fleet or 1), as the fit used it: its rows count from the first year."""
        source = self.whole["data"][name]
        switch, states, words = _MODELLED.get(name, ("", "", ""))
        if modelled := (self.setting(switch) >= 1).any():
            source = self.whole["pl"][states]
            self.findings.note(f"The fit models {words}, so its estimates are used in place of its data.")
        values = source.numbers()
        values = values[..., None] if values.ndim == 2 else values
        if (
            values.ndim != 3
            or values.shape[1] != len(self.ages)
            or values.shape[2] not in (1, len(self.fishing))
        ):
            raise source.problem(
                f"should have a row for each year, and {len(self.ages)} columns for the ages"
            )
        if modelled:
            values = 1 / (1 + np.exp(-values)) if states == "logitMO" else np.exp(values)
        return _over(values, len(self.years))

    def f_by_fleet(self, log_f: np.ndarray, fleet: int) -> np.ndarray:
        """From (iteration, year, state) to (iteration, year, age)."""
        keys = self.f_keys[fleet]
        return np.where(keys >= 0, np.exp(log_f[..., np.maximum(keys, 0)]), 0.0)


def is_fit(value: RValue) -> bool:
    return "sam" in value.classes or ({"pl", "conf"} <= set(value.names) and bool(value["pl"]["logN"]))


@np.errstate(all="ignore")  # what overflows is refused with the stock's other impossible values
def read_fit(whole: RValue, name: str, path: Path) -> StockTables:
    fit, log_n, log_f = _opened(whole)
    rows = _observations(fit)
    by_fleet = np.stack([fit.f_by_fleet(log_f, fleet) for fleet in fit.fishing], axis=-1)
    landed = fit.table("landFrac")
    tables = {
        "natural_mortality": fit.table("natMor")[..., 0],
        "maturity": fit.table("propMat")[..., 0],
        "stock_weight": fit.table("stockMeanWeight")[..., 0],
        "m_before_spawning": fit.table("propM")[..., 0],
        "f_before_spawning": _pooled(fit.table("propF"), by_fleet),
        "catch_numbers": _catch_numbers(fit, rows),
        "catch_weight": _pooled(fit.table("catchMeanWeight"), by_fleet),
        "landed_share": _pooled(landed, by_fleet),
        "landed_weight": _pooled(fit.table("landMeanWeight"), by_fleet * landed),
        "discard_weight": _pooled(fit.table("disMeanWeight"), by_fleet * (1 - landed)),
    }
    _remark_on_settings(fit)
    log_n, log_f, draws = draw_states(whole["sdrep"], log_n, log_f, fit.findings)
    plus_group = fit.setting("maxAgePlusGroup")
    return StockTables(
        name=name,
        program=f"SAM {whole.slot('Version').text()}".strip(),
        files=[path],
        years=fit.years,
        ages=fit.ages,
        numbers=np.exp(log_n)[:, :, None],
        f=np.sum([fit.f_by_fleet(log_f, fleet) for fleet in fit.fishing], axis=0)[:, :, None],
        totals=_totals(fit, len(log_n)),
        catch_is_fitted=True,
        plus_group=bool(plus_group[0] == 1) if len(plus_group) else None,
        fbar_ages=_fbar_ages(fit),
        draws=draws,
        survival_sigma=_survival_sigma(fit),
        surveys=_surveys(fit, rows),
        findings=fit.findings,
        **{table: values[None, :, None] for table, values in tables.items()},  # type: ignore[arg-type]
    )


def _opened(whole: RValue) -> tuple[_Fit, np.ndarray, np.ndarray]:
    """With log N and log F, as (year, state)."""
    data, conf, states = whole["data"], whole["conf"], whole["pl"]
    if whole["opt"].is_numeric:
        raise whole.problem("this SAM model was set up with run = FALSE, and has not been fitted")
    listed = data["years"].whole_numbers().ravel()
    if not 0 < len(listed) <= MAX_YEARS or (np.diff(listed) != 1).any():
        raise data["years"].problem(f"should be at most {MAX_YEARS:,} years, in steps of one")
    years = range(int(listed[0]), int(listed[-1]) + 1)
    first, last = (int(_shaped(conf[end], 1, whole=True)[0]) for end in ("minAge", "maxAge"))
    if not 0 <= first <= last <= MAX_AGE:
        raise conf.problem(f"the ages {first} to {last} should lie from 0 to {MAX_AGE}")
    ages = range(first, last + 1)
    types = data["fleetTypes"].whole_numbers().ravel()
    if _CATCH not in types or len(types) > MAX_SERIES:
        raise data["fleetTypes"].problem(f"should list at most {MAX_SERIES} fleets, one with catches at age")
    keys = _shaped(conf["keyLogFsta"], len(types), len(ages), whole=True)
    if keys.max() < 0 or (keys[types != _CATCH] >= 0).any():
        raise conf["keyLogFsta"].problem("should give F to fleets with catches, and to no others")
    log_n = _shaped(states["logN"], len(ages), len(years))
    log_f = _shaped(states["logF"], int(keys.max()) + 1, len(years))
    return _Fit(whole, years, ages, types, keys, Findings()), log_n.T, log_f.T


def _shaped(value: RValue, *shape: int, whole: bool = False) -> np.ndarray:
    values = value.whole_numbers() if whole else value.numbers()
    if values.shape != shape:
        found, wanted = (" × ".join(map(str, each)) for each in (values.shape, shape))
        raise value.problem(f"holds {found} numbers, where the rest of the fit calls for {wanted}")
    return values


def _over(values: np.ndarray, years: int) -> np.ndarray:
    """Catches often end a year early, and modelled biology runs on into the future."""
    return np.concatenate([values[:years], np.full((max(years - len(values), 0), *values.shape[1:]), np.nan)])


def _pooled(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The mean over fleets. At one age, their catches are in proportion to their F."""
    if values.shape[-1] == 1:
        return values[..., 0]
    weights = np.where(weights.sum(axis=-1, keepdims=True) > 0, weights, 1.0)
    return np.where(weights > 0, values * weights, 0).sum(axis=-1) / weights.sum(axis=-1)


@dataclass(frozen=True)
class _Rows:
    """One fleet's observations."""

    years: np.ndarray
    ages: np.ndarray
    values: np.ndarray

    def table(self, years: range, ages: range) -> np.ndarray:
        table = np.full((len(years), len(ages)), np.nan)
        table[self.years - years[0], self.ages - ages[0]] = self.values
        return table


def _observations(fit: _Fit) -> list[_Rows]:
    data = fit.whole["data"]
    labels, logs = data["aux"].numbers(), data["logobs"].numbers().ravel()
    if labels.ndim != 2 or labels.shape[1] < 3 or len(labels) != len(logs):
        raise data["aux"].problem("should give the year, fleet and age of each value of logobs")
    found = []
    for fleet, kind in enumerate(fit.fleet_types):
        own = labels[:, 1] == fleet + 1
        years, ages = labels[own, 0], labels[own, 2]
        if kind not in (_CATCH, _AT_AGE, _SUMMED_CATCH):
            ages = np.zeros(len(years))
        elif not np.isin(ages, fit.ages).all():
            raise data["aux"].problem(f"fleet {fleet + 1} has ages that the fit does not")
        if not np.isin(years, fit.years).all():
            raise data["aux"].problem(f"fleet {fleet + 1} has years that the fit does not")
        found.append(_Rows(years.astype(int), ages.astype(int), np.exp(logs[own])))
    return found


def _catch_numbers(fit: _Fit, rows: list[_Rows]) -> np.ndarray:
    """As reported. SAM keeps no zeros, so a fleet without a value at some age counts as having none."""
    tables = {
        fleet: rows[fleet].table(fit.years, fit.ages)
        for fleet in np.flatnonzero(np.isin(fit.fleet_types, (_CATCH, _SUMMED_CATCH)))
    }
    for fleet in set(tables) - set(fit.fishing):
        members = _shaped(fit.whole["data"]["sumKey"], len(rows), len(rows))[fleet] == 1
        for member in set(np.flatnonzero(members)) & set(fit.fishing):
            tables[member] = np.where(np.isnan(tables[fleet]), tables[member], np.nan)
    stacked = np.array(list(tables.values()))
    missing = np.isnan(stacked).all(axis=0)
    unfished = (fit.f_keys < 0).all(axis=0) & ~missing.all(axis=1, keepdims=True)
    return np.where(missing & ~unfished, np.nan, np.nansum(stacked, axis=0))


def _surveys(fit: _Fit, rows: list[_Rows]) -> tuple[Survey, ...]:
    data, count = fit.whole["data"], len(rows)
    names = data.slot("fleetNames").texts()
    # Newer versions give each fleet a start and an end.
    ends = [data[key] for key in ("sampleTimes", "sampleTimesStart", "sampleTimesEnd") if data[key]]
    times = np.mean([_shaped(end, count) for end in ends], axis=0) if ends else np.full(count, np.nan)
    powers = fit.setting("keyQpow")
    surveys = []
    for fleet, (kind, own) in enumerate(zip(fit.fleet_types, rows, strict=True)):
        if kind in (_CATCH, _SUMMED_CATCH) or not len(own.years):
            continue
        name = (names[fleet].strip() if len(names) == count else "") or f"Fleet {fleet + 1}"
        years = range(own.years.min(), own.years.max() + 1)
        ages = range(own.ages.min(), own.ages.max() + 1)
        measures = _MEASURES.get(fit.of_fleet("keyBiomassTreat", fleet) or 0, "")  # type: ignore[arg-type]
        values, timing, remark = own.table(years, ages), float(times[fleet]), ""
        if (powers[fleet::count] >= 0).any():
            remark = f"SAM fits {name} as a power of abundance. Here it is in proportion to abundance."
        if kind == _AT_AGE:
            flag = fit.of_fleet("maxAgePlusGroup", fleet)
            plus = bool(flag == 1) if flag is not None else None if ages[-1] == fit.ages[-1] else False
            surveys.append(Survey(name, years, ages, timing, values, plus, remark=remark))
        elif kind == _BIOMASS and measures:
            timing = 0.5 if measures == "exploitable" else timing
            surveys.append(Survey(name, years, None, timing, values, measures=measures, remark=remark))
        else:
            what = _OTHER_FLEETS.get(kind, "neither numbers at age nor a biomass")
            remark = f"{name} is left out: it measures {what}."
            surveys.append(Survey(name, years, None, np.nan, np.full_like(values, np.nan), remark=remark))
    return tuple(surveys)


def _totals(fit: _Fit, iterations: int) -> dict[str, np.ndarray]:
    """The fit states them for its estimate alone."""
    reported = fit.whole["sdrep"]["value"]
    if not reported.is_numeric:
        return {}
    names = np.array(reported.names)
    values = _shaped(reported, len(names))
    return {
        total: _over(_over(np.exp(values[names == name]), len(fit.years))[None], iterations)
        for total, name in _TOTALS.items()
        if name in reported.names
    }


def _fbar_ages(fit: _Fit) -> tuple[int, int]:
    source = fit.whole["conf"]["fbarRange"]
    first, last = _shaped(source, 2, whole=True).tolist()
    if not fit.ages[0] <= first <= last <= fit.ages[-1]:
        raise source.problem(f"the ages {first} to {last} are not among the fit's")
    return first, last


def _survival_sigma(fit: _Fit) -> np.ndarray | None:
    keys, log_sd = fit.setting("keyVarLogN"), fit.whole["pl"]["logSdLogN"]
    sigmas = np.exp(log_sd.numbers().ravel()) if log_sd.is_numeric else np.empty(0)
    if len(keys) != len(fit.ages) or not np.isin(keys, np.flatnonzero(np.isfinite(sigmas))).all():
        fit.findings.warn(
            "The fit lacks its process error (pl$logSdLogN and conf$keyVarLogN), so future survival has none."
        )
        return None
    return np.concatenate([[0.0], sigmas[keys[1:].astype(int)]])


def _remark_on_settings(fit: _Fit) -> None:
    if len(fit.fishing) > 1:
        fit.findings.warn(
            f"The fit's {len(fit.fishing)} fleets are joined into one, with their F summed and their weights "
            "averaged by catch."
        )
    if len(scaled := fit.setting("keyScaledYears")) and (fit.setting("noScaledYears") > 0).any():
        fit.findings.note(
            f"The fit scales the reported catch from {scaled.min():.0f} to {scaled.max():.0f}, "
            "so its F takes another catch than was reported."
        )
    if (fit.setting("fracMixN") > 0).any():
        fit.findings.warn("The fit's process error has heavy tails (fracMixN). In the future it is normal.")
    if (fit.setting("logNMeanAssumption")[1:] != 0).any():
        fit.findings.warn(
            "The fit's process error is not centred on the median (logNMeanAssumption), and that is ignored."
        )
