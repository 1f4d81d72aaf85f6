"""A run's manifest: everything about it that is known before it starts."""

import reprlib

from ...core.distributions import Distribution
from ...core.tables.cache import record_of
from ..results.folder import RESULTS_VERSION, Manifest
from ..scenario import Scenario
from .preflight import preflight
from .provenance import bundled_hashes, versions
from .user_code import PLAIN, UserCode


def manifest_of(scenario: Scenario, fingerprints: dict[str, str], code: UserCode = PLAIN) -> Manifest:
    """Check that a scenario can run, and describe it."""
    uncertainty = scenario.uncertainty
    return {
        "format_version": RESULTS_VERSION,
        "complete": True,
        "has_weekly": True,
        "title": scenario.title,
        "question": scenario.question,
        "description": scenario.description,
        "start": scenario.start and str(scenario.start),
        "days": scenario.days,
        "seed": scenario.seed,
        "replicates": scenario.replicates,
        "arms": {name: arm.resolved() for name, arm in scenario.arms.items()},
        "labels": scenario.labels,
        "beyond_mean_field": {
            name: [key for key, policy in arm.interventions.items() if not policy.in_mean_field]
            for name, arm in scenario.arms.items()
        },
        "fingerprints": fingerprints,
        "versions": versions(),
        "fitted": scenario.fitted and scenario.fitted.model_dump(mode="json"),
        "posterior": scenario.posterior and scenario.posterior.model_dump(mode="json"),
        "observed": scenario.observed.model_dump(mode="json"),
        "input_hashes": bundled_hashes() | scenario.files(),
        "downloads": {name: record for name in scenario.files() if (record := record_of(scenario.folder / name))},
        # The uncertain keys. Stored result folders have them under this name.
        "doubt": {key: str(uncertainty.distributions.get(key, "fitted")) for key in uncertainty.keys},
        "structures": {
            name: {"label": scenario.structures[name].label, "values": values}
            for name, values in scenario.structure_values().items()
        },
        "set_by_hand": uncertainty.set_by_hand,
        "never_drawn": [
            key for key in uncertainty.distributions if all(scenario.arm_sets(arm, key) for arm in scenario.arms)
        ],
        "alternatives": _labels_of_alternatives(scenario),
        "outside_their_intervals": _outside_their_intervals(scenario),
        "prices": {
            name: {"dollars": str(dollars) if isinstance(dollars, Distribution) else dollars, "source": source}
            for name, (dollars, source) in scenario.prices.items()
        },
        "staffed_beds": scenario.staffed_beds,
        "moved_from": scenario.moved._asdict() if scenario.moved and "written_for" in scenario.document else None,
        "code": {
            "person_class": code.person_class.__name__,
            "model_class": code.model_class.__name__,
            "parameters": {name: reprlib.repr(value) for name, value in code.parameters.items()},
        },
        "facts": preflight(scenario, code),
    }


def _labels_of_alternatives(scenario: Scenario) -> dict[str, str]:
    """Two that share a label are told apart by their names."""
    labels = [each.label for each in scenario.alternatives.values()]
    pairs = zip(scenario.alternatives, labels, strict=True)
    return {name: label if labels.count(label) == 1 else f"{label} ({name})" for name, label in pairs}


def _outside_their_intervals(scenario: Scenario) -> dict[str, list[float]]:
    """The fitted values that lie outside the central 90% of the posterior's draws: each, and that interval."""
    posterior, values = scenario.uncertainty.posterior, scenario.fitted.values if scenario.fitted else {}
    ends = {key: posterior[key].quantile([0.05, 0.95]).tolist() for key in values if key in posterior}
    return {key: [values[key], low, high] for key, (low, high) in ends.items() if not low <= values[key] <= high}
