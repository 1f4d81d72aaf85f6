"""`run`, `scenarios`, `init`, `people` and `check`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...core.timing import phase, recording
from ..collecting import kept_for_good
from . import options

if TYPE_CHECKING:
    from ...runs import Results, Scenario

app = typer.Typer()


def open_scenario(
    name: str, changes: list[str] | None, more: dict[str, Any] | None = None, **shortcuts: int | None
) -> "Scenario":
    """Load a scenario for a command, and say if a `--set` is lost to the arms' own values."""
    from ...runs import load_scenario
    from ...runs.scenario.overrides import as_mapping
    from ..terminal import note

    scenario = load_scenario(name, as_mapping(changes or {}) | (more or {}), **shortcuts)
    for key in as_mapping(changes or {}):
        if keeping := [arm for arm in scenario.arms if scenario.arm_sets(arm, key)]:
            note(f"Note: --set {key} does not reach {', '.join(keeping)}, whose own value wins.", "yellow")
    return scenario


@app.command()
def run(
    scenario: options.ScenarioName,
    out: options.Out = None,
    arm: options.Arms = None,
    replicates: options.Replicates = None,
    agents: options.Agents = None,
    days: options.Days = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    posterior: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Give each replicate a row of a fit's posterior.csv.")
    ] = None,
    changes: options.Changes = None,
    timing: options.Timing = False,
    force: options.Force = False,
) -> None:
    """Run a scenario's arms, print the comparison, and write tables and a report."""
    with recording() as seconds:
        with phase("imports"), kept_for_good():
            from ... import runs
            from ...core.processes import forking_allowed
            from .. import terminal
            from ..report.page import write_report
        drawn_from = {"posterior": posterior.resolve()} if posterior else {}
        with phase("reading the scenario"):
            loaded = open_scenario(
                scenario, changes, drawn_from, agents=agents, days=days, replicates=replicates, seed=seed
            )
        folder = out or Path("results") / Path(scenario).stem
        with forking_allowed(workers), terminal.compilation_notice():
            with terminal.progress("Runs of the model") as advance:
                results = runs.run(
                    loaded, folder, arms=arm, workers=workers, scheduler=scheduler, force=force, progress=advance
                )
            with phase("twins and report"):
                report = write_report(results, folder)
    _print_comparison(results)
    terminal.say(f"\nReport: {report}\nTables and figures: {folder}")
    if timing:
        terminal.timings(seconds)


def _print_comparison(results: "Results") -> None:
    from .. import terminal
    from ..report import decision, outcome_table, sentences, switches

    outcomes, facts = outcome_table.outcomes(results), results.manifest["facts"]
    headings, cells = ["Arm", *outcome_table.headings(outcomes)], outcome_table.cells_by_arm(results, outcomes)

    def print_medians(rows: dict[str, list[outcome_table.Cell]]) -> None:
        texts = ([arm, *(f"{cell.median}\n{cell.range}".strip() for cell in row)] for arm, row in rows.items())
        terminal.table(headings, texts)

    terminal.say(sentences.range_text(results.manifest["replicates"]))
    print_medians(cells)
    if len(cells) > 1:
        terminal.say(f"Change from {results.arms[0]}, paired by replicate:")
        changes = (
            [arm, *(f"{cell.change or 'n/a'}\n{cell.change_range}".strip() for cell in cells[arm])]
            for arm in results.arms[1:]
        )
        terminal.table(headings, changes)
    for label, rows in outcome_table.alternative_cells(results).items():
        terminal.say(f"{label}:")
        print_medians(rows)
    if costs := {**outcome_table.toll(results), **outcome_table.costs(results)}:
        spent = outcome_table.cells_by_arm(results, costs)
        rows = ([arm, *(cell.median for cell in row)] for arm, row in spent.items())
        terminal.table(["Arm", *outcome_table.headings(costs)], rows)
    if triggered := switches.rows_of(results):
        periods = ([row["arm"], *("\n".join(cell).strip() for cell in row["cells"])] for row in triggered)
        terminal.table(["Trigger in", *switches.HEADINGS], periods)
    if choices := decision.choices(results):
        lines = ([arm, *("\n".join(filter(None, cell[:3])) for cell in row)] for arm, row in choices[1].items())
        terminal.table(["Arm", *choices[0]], lines)
    terminal.say(f"{sentences.answer(results)} {sentences.main_uncertainty(results)}".strip())
    terminal.say(f"\n{sentences.caveat_text(results.manifest)}\n{sentences.r0_text(facts)}")
    if any(reading["dropped"] or (reading["account"] or {}).get("unplaced") for reading in facts["readings"]):
        terminal.note("Note: some rows of the data files were not used. The report and `maskabm check` say which.")
    terminal.cautions(results.notes)


@app.command()
def scenarios() -> None:
    """List the bundled scenarios."""
    import tomllib

    from ...runs.scenario import bundled_scenarios
    from .. import terminal

    files = {name: tomllib.loads(path.read_text("utf-8")) for name, path in bundled_scenarios().items()}
    rows = ([name, f"{file['title']}. {file['description']}"] for name, file in files.items())
    terminal.table(["Name", "What it is"], rows, numeric=False)


@app.command()
def init(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A name from `maskabm scenarios`.")],
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The TOML file to write.")],
    state: Annotated[str | None, typer.Option(metavar="NAME", help="Move it to another state.")] = None,
    counties: Annotated[
        str | None, typer.Option(metavar="NAMES", help="Move it to some counties of that state, as in Fulton,DeKalb.")
    ] = None,
    force: options.Force = False,
) -> None:
    """Copy a bundled scenario to a file of your own."""
    from ...core.errors import InputError, suggest
    from ...core.files import write_atomically
    from ...runs.scenario import bundled_scenarios, load_scenario
    from ...runs.scenario.scenario_text import moved_text
    from .. import terminal

    if name not in (bundled := bundled_scenarios()):
        raise InputError(f"'{name}' is not a bundled scenario. {suggest(name, bundled)}")
    text = bundled[name].read_text("utf-8")
    if state or counties:
        place: dict[str, Any] = {"population.state": state} if state else {}
        place["population.counties"] = [each.strip() for each in counties.split(",")] if counties else []
        text = moved_text(text, load_scenario(name, place))
    with new_file(file, force):
        write_atomically(file, text)
    terminal.say(f"Wrote {file}. Edit it, then: maskabm run {file}")


@contextmanager
def new_file(file: Path, force: bool) -> Iterator[None]:
    """Make way for a file that a command writes, and explain a failure."""
    from ...core.errors import InputError

    if file.exists() and not force:
        raise InputError(f"{file}: this file exists. Choose another name, or pass --force to replace it.")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise InputError(f"{file}: cannot be written: {error.strerror}.") from None


@app.command()
def people(
    scenario: options.ScenarioName,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The CSV file to write.")],
    replicate: Annotated[int, typer.Option(metavar="N", min=0, help="Whose people to write.")] = 0,
    agents: options.Agents = None,
    seed: options.Seed = None,
    changes: options.Changes = None,
    force: options.Force = False,
) -> None:
    """Write a scenario's population, a row a person, in the form that population.people reads."""
    from ...core.files import refuse_to_overwrite
    from ...runs import EpidemicModel, write_people
    from .. import terminal

    loaded = open_scenario(scenario, changes, agents=agents, seed=seed)
    refuse_to_overwrite(loaded.input_paths(), [file])
    with new_file(file, force), terminal.compilation_notice():
        write_people(population := EpidemicModel(loaded, None, replicate).population, file)
    terminal.say(f"Wrote {population.size:,} people to {file}. Each stands for {population.scale:.3g} real people.")


@app.command()
def check(scenario: options.ScenarioName, agents: options.Agents = None, changes: options.Changes = None) -> None:
    """Check a scenario without running it, and print what it read and what it implies."""
    from ...runs.batch.manifest import manifest_of
    from ...runs.results.cautions import foregone_comparisons, setup_cautions
    from .. import terminal
    from ..report import sentences

    loaded = open_scenario(scenario, changes, agents=agents)
    with terminal.compilation_notice():
        manifest = manifest_of(loaded, {})
    facts = manifest["facts"]
    terminal.say(
        f"{loaded.title}\n{facts['region']}: {facts['population']:,} people in {facts['tracts']:,} tracts, as "
        f"{facts['agents']:,} agents. {loaded.days:,} days, {loaded.replicates:,} replicates."
    )
    terminal.say(f"{sentences.r0_text(facts)} {sentences.care_home_text(facts)}".strip())
    described = sentences.differences({name: arm.resolved() for name, arm in loaded.arms.items()})
    terminal.table(["Arm", "What sets it apart"], described.items(), numeric=False)
    if layers := sentences.layer_rows(facts):
        terminal.table(sentences.LAYER_HEADINGS, layers, numeric=False)
    terminal.table(["Input", "Status", "Source"], (list(source.values()) for source in facts["sources"]), numeric=False)
    for reading in facts["readings"]:
        lines = [f"{reading['file']}: {reading['layout']}, {reading['rows']:,} rows", *reading["facts"]]
        lines += filter(None, [reading["account_text"]])
        terminal.say("\n    ".join(lines + [f"not used: {reason}" for reason in reading["dropped"]]))
    figures = (
        [match["quantity"], *("" if match[side] is None else f"{match[side]:.4f}" for side in ("source", "synthetic"))]
        for match in facts["against_sources"]
    )
    terminal.table(["Population", "Sources", "Agents"], figures)
    if manifest["doubt"]:
        terminal.table(["Drawn for each replicate", "From"], manifest["doubt"].items(), numeric=False)
    terminal.cautions(setup_cautions(manifest) + foregone_comparisons(manifest))
    if hint := _real_tracts_hint(loaded):
        terminal.say(hint)
    terminal.say("The scenario is ready to run.")


def _real_tracts_hint(scenario: "Scenario") -> str:
    from ...environment.inputs.fetched import is_fetched
    from ...environment.layout import region_of

    population = scenario.arm(None).population
    if population.tracts or population.people or (states := region_of(population).counties["state"]).nunique() > 1:
        return ""
    state, key = str(states.iloc[0]), "fetched = true under [population]"
    if is_fetched(state):
        return f"{state}'s real 2020 tracts have been fetched. To use them in place of the modelled ones, add {key}."
    return (
        f"For real 2020 tracts and commuting in place of the modelled ones, run `maskabm fetch {state}`, and add {key}."
    )
