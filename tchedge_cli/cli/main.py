"""The `tchedge` command, and how it ends."""

import gc
import io
import os
import sys
from collections.abc import Callable, Sequence
from typing import Annotated

import typer

from tchedge_cli.cli.backtest_flags import backtest
from tchedge_cli.cli.compare_flags import compare
from tchedge_cli.cli.figure_flags import figure
from tchedge_cli.cli.fit_flags import fit
from tchedge_cli.cli.groups import with_groups
from tchedge_cli.cli.hedge_flags import hedge
from tchedge_cli.cli.history_flags import history
from tchedge_cli.cli.init_flags import init
from tchedge_cli.cli.obstacle_flags import obstacle
from tchedge_cli.cli.price_flags import price
from tchedge_cli.cli.rerun import with_stored_options
from tchedge_cli.cli.simulate_flags import simulate
from tchedge_cli.cli.streams import messages_to_stderr, one_line, write_out
from tchedge_cli.cli.table_flags import table
from tchedge_cli.errors import InputError, as_flag, said_once, spelt_by
from tchedge_cli.report.spelling import SPELL_OUT
from tchedge_cli.version import __version__

BAD_INPUT = 2
INTERRUPTED = 130

app = typer.Typer(
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
EXAMPLES: dict[Callable[..., None], str] = {
    init: "init call-spread -o desk.yaml",
    price: "price call --set costs.round_trip=1%",
    simulate: "simulate call --columns mean,sd --plot pnl.png",
    compare: "compare call-spread --objective sd",
    hedge: "hedge desk --positions export.csv",
    history: "history sample --plot prices.png",
    backtest: "backtest call sample --implied sample --explain",
    fit: "fit puts --chain sample --model both -o fitted.yaml",
    obstacle: "obstacle binary --spot 97",
    table: "table leland-3",
    figure: "figure obstacle-7 -o binary.png",
}
for command, example in EXAMPLES.items():
    question = (command.__doc__ or "").splitlines()[0]
    app.command(short_help=question, epilog=f"\b\nExample: tchedge {example}")(with_groups(command))


@app.callback(invoke_without_command=True)
def tchedge(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """Price and hedge options when trading costs money.

    Start with: tchedge price call
    """
    if version or context.invoked_subcommand is None:
        write_out(f"tchedge {__version__}\n" if version else context.get_help() + "\n")
        raise typer.Exit


def run(arguments: Sequence[str] | None = None) -> int:
    """Run one command line, and return its exit code."""
    try:
        with messages_to_stderr(), said_once(), spelt_by(as_flag):
            arguments = with_stored_options(sys.argv[1:] if arguments is None else arguments)
            return app(args=arguments, prog_name="tchedge", standalone_mode=False) or 0
    except (KeyboardInterrupt, typer.Abort):
        return INTERRUPTED
    except InputError as error:
        reason = str(error)
    except typer.TyperException as error:
        reason = f"{error.format_message()} See --help."
    except MemoryError:
        reason = "out of memory; lower simulation.paths or use fewer strategies"
    except OSError as error:
        reason = f"{error.filename or 'output'}: {error.strerror}; check the disk and the path"
    print(f"error: {one_line(reason)}", file=sys.stderr)
    return BAD_INPUT


def main() -> None:
    """Run the `tchedge` command in a process of its own, and exit with its code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Files and pipes get UTF-8 on every system, and no terminal chokes on a symbol.
        encoding = None if sys.stdout.isatty() else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors=SPELL_OUT)
    if isinstance(sys.stderr, io.TextIOWrapper):
        sys.stderr.reconfigure(errors=SPELL_OUT)
    # Plots only go to files, and matplotlib will not load if Jupyter's backend is not installed.
    os.environ.pop("MPLBACKEND", None)
    # Start-up makes many objects and no garbage, and looking through them takes a fifth of it.
    gc.set_threshold(100_000)
    code = run()
    gc.freeze()
    sys.exit(code)
