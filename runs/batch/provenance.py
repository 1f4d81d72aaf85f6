"""What a result came from: the hashes that keep unlike results apart, and the versions that made it."""

import hashlib
import json
import platform
from functools import cache
from importlib.metadata import version
from typing import Any

from ... import __version__
from ...environment.census import DATA
from ..model.version import model_version
from ..scenario import Scenario
from ..scenario.decision.prices import without_prices
from ..scenario.overrides import flatten
from .user_code import UserCode


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


@cache
def bundled_hashes() -> dict[str, str]:
    """The SHA-256 of each bundled table."""
    return {f"bundled/{path.name}": _hash(path.read_bytes()) for path in sorted(DATA.glob("*.csv*"))}


def versions() -> dict[str, str]:
    """The versions of maskabm and of what it computes with."""
    packages = {name: version(name) for name in ("mesa", "numpy", "numba", "scipy", "pandas")}
    return {"maskabm": __version__} | packages | {"python": platform.python_version(), "model": model_version()}


def fingerprint(scenario: Scenario, arm: str | None, code: UserCode) -> str:
    """A hash that two runs share only if their replicates of an arm are the same."""
    settings = scenario.arm(arm)
    parts: list[Any] = [settings.resolved(), str(scenario.start), scenario.days, scenario.seed]
    parts += [scenario.field_efficacy_in(arm), scenario.age_bands, scenario.observed_groups()]
    parts += [scenario.room_air_share, scenario.focus and scenario.focus.group]
    if without_prices(
        scenario.uncertainty.keys
    ):  # An arm's own values win over the draws, so which keys it sets matters too.
        parts += [
            scenario.uncertainty.identity,
            sorted(set(flatten(scenario.document.get("arms", {}).get(arm, {}))) - {"label"}),
        ]
    parts += [model_version(), bundled_hashes(), code.identity(map(type, settings.interventions.values()))]
    return _hash(json.dumps(parts, sort_keys=True).encode())[:16]
