"""Bands across replicates, and paired comparisons between arms."""

import math
import warnings

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from ...core.compiled import Array
from ...core.intervals import margin, median_and_range

QUANTILES = {"q025": 0.025, "q05": 0.05, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q95": 0.95, "q975": 0.975}


def bands(daily: pd.DataFrame) -> pd.DataFrame:
    """For each arm, day and metric: the mean, SD and quantiles over replicates."""
    metrics = [name for name in daily.columns if name not in ("arm", "replicate", "day", "date")]
    tables = []
    for arm, rows in daily.groupby("arm", sort=False):
        days = rows["day"].nunique()
        values = rows[metrics].to_numpy(float).reshape(-1, days * len(metrics))
        table = rows[["arm", "day", "date"]].iloc[np.repeat(np.arange(days), len(metrics))]
        with warnings.catch_warnings():  # Rt is missing on days with nobody infectious.
            warnings.simplefilter("ignore", RuntimeWarning)
            moments = {
                "mean": np.nanmean(values, axis=0),
                "sd": np.nanstd(values - np.nanmin(values, axis=0), axis=0, ddof=1),
            }
        quantiles = dict(zip(QUANTILES, _quantiles(values), strict=True))
        tables.append(table.assign(arm=arm, metric=metrics * days, **moments, **quantiles))
    return pd.concat(tables, ignore_index=True)


def _quantiles(values: Array) -> Array:
    levels, gaps = list(QUANTILES.values()), np.isnan(values)
    found = np.quantile(values, levels, axis=0)
    for column in np.flatnonzero(gaps.any(axis=0) & ~gaps.all(axis=0)):
        found[:, column] = np.quantile(values[~gaps[:, column], column], levels)
    return found


def comparison(summary: pd.DataFrame) -> pd.DataFrame:
    """Each arm against the first, replicate by replicate: means with 95% intervals, and medians with ranges."""
    metrics = [name for name in summary.columns if name not in ("arm", "replicate")]
    arms = dict(list(summary.groupby("arm", sort=False)))
    baseline = next(iter(arms))
    return pd.DataFrame(
        {"arm": arm, "baseline": baseline, "metric": metric}
        | _paired(rows[metric].to_numpy(float), arms[baseline][metric].to_numpy(float))
        | spread(rows[metric].to_numpy(float), arms[baseline][metric].to_numpy(float))
        for arm, rows in arms.items()
        for metric in metrics
    )


def spread(values: Array, baseline: Array) -> dict[str, float]:
    """The median and 90% range over replicates: of some values, and of their differences from a baseline's."""
    change = 100 * (np.divide(values, baseline, out=np.full(len(values), np.nan), where=baseline > 0) - 1)
    samples = {"": values, "difference_": values - baseline, "percent_change_": change}
    return {
        prefix + name: float(value)
        for prefix, sample in samples.items()
        for name, value in zip(("median", "range_low", "range_high"), median_and_range(sample), strict=True)
    }


def strongest_uncertainty(draws: pd.DataFrame, outcome: Array) -> tuple[str, float] | None:
    """The drawn key whose rank follows an outcome's most closely, and that correlation.

    None if chance could give one so high, among that many keys, 1 time in 20.
    """
    varied, size = draws.loc[:, draws.nunique() > 1], len(draws)
    # Among few replicates even a perfect order comes by chance, which the t distribution does not allow for.
    if varied.empty or not np.ptp(outcome) or 2 * varied.shape[1] / math.factorial(min(size, 20)) > 0.05:
        return None
    correlations = varied.rank().corrwith(pd.Series(outcome, varied.index).rank())
    key = str(correlations.abs().idxmax())
    t = stdtrit(size - 2, 1 - 0.025 / varied.shape[1])
    return (key, float(correlations[key])) if abs(correlations[key]) > t / np.sqrt(size - 2 + t**2) else None


def _paired(values: Array, baseline: Array) -> dict[str, float]:
    mean, difference = values.mean(), values - baseline
    has_negatives = bool((values < 0).any() or (baseline < 0).any())  # A user's measure may, and then has no ratio.
    ratio = mean / baseline.mean() if baseline.mean() > 0 and not has_negatives else np.nan
    # The delta method for the logarithm of a ratio of paired means, so that no fall exceeds 100%.
    stretch = np.exp(min(margin(values - ratio * baseline) / (mean or 1), 50))
    intervals = {
        "mean": (mean, np.maximum(mean - margin(values), -np.inf if has_negatives else 0), mean + margin(values)),
        "difference": difference.mean() + np.array([0, -margin(difference), margin(difference)]),
        "percent_change": 100 * (ratio * np.array([1, 1 / stretch, stretch]) - 1),
    }
    return {
        name + suffix: float(value)
        for name, interval in intervals.items()
        for suffix, value in zip(("", "_low", "_high"), interval, strict=True)
    }
