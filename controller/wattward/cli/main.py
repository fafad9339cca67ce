"""The `wattward` command."""

import sys

import typer

from wattward.cli import (
    backup,
    billing,
    check,
    demo,
    export,
    import_,
    init,
    learn,
    plan,
    plant,
    record,
    replay,
    restore,
    run,
    safe_state,
    simulate,
    size,
    status,
)
from wattward.errors import InputError

app = typer.Typer(
    help="An energy controller for buildings with EV chargers, a battery and PV.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command()(run.run)
app.command()(demo.demo)
app.command()(status.status)
app.command()(init.init)
app.command()(check.check)
app.command()(init.schema)
app.command()(plan.plan)
app.command()(simulate.simulate)
app.command()(size.size)
app.command()(replay.replay)
app.command()(record.record)
app.command()(export.export)
app.command()(plant.plant)
app.command("import")(import_.import_)
app.command()(safe_state.safe_state)
app.command()(billing.billing)
app.command()(backup.backup)
app.command()(restore.restore)
app.command()(learn.learn)
app.command()(learn.forget)


def main() -> None:
    """Exit status: 0 done, 2 bad input, 1 anything else."""
    try:
        app()
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
