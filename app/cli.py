"""The `maskabm` command. Each command imports what it needs, so that help comes at once."""

import sys

import typer

from . import dashboard_command, decision_commands, ode_commands, scenario_commands, study_commands

BAD_INPUT, INTERRUPTED = 2, 130

app = typer.Typer(
    help="Agent-based epidemic models of mask orders. Start with: maskabm run nc-mask-order",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.add_typer(scenario_commands.app)
app.add_typer(dashboard_command.app)
app.add_typer(decision_commands.app)
app.add_typer(study_commands.app)
app.add_typer(ode_commands.app, name="ode")


def main() -> None:
    """Run the command line, and turn bad input into a plain message."""
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace")  # pyright: ignore[reportAttributeAccessIssue]
    try:
        app()
    except SystemExit as stop:
        if stop.code == INTERRUPTED:
            print("Stopped. Finished replicates are kept: repeat the command to resume.", file=sys.stderr)
        raise
    except Exception as error:
        message, status = _explain(error)
        print(f"Error: {message}", file=sys.stderr)
        sys.exit(status)


def _explain(error: Exception) -> tuple[str, int]:
    from ..environment.errors import InputError
    from ..runs.batch import WorkerDiedError

    resume = "Finished replicates are kept: repeat the command to resume."
    if isinstance(error, InputError):
        return str(error), BAD_INPUT
    if isinstance(error, WorkerDiedError):
        return f"{error} {resume}", 1
    if isinstance(error, OSError):
        return f"{error.filename or 'a file'}: {error.strerror or error}. {resume}", 1
    if isinstance(error, MemoryError):
        return f"memory ran out. Try fewer --workers or --agents. {resume}", 1
    raise error
