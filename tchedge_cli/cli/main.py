"""The `tchedge` command, and how it ends."""

import gc
import io
import os
import sys
from collections.abc import Collection, Sequence
from typing import Annotated

import typer

from tchedge_cli.cli.flags import as_typer_command
from tchedge_cli.commands import ORDER
from tchedge_cli.errors import InputError, as_flag, said_once, spelt_by
from tchedge_cli.jobs.command import COMMANDS
from tchedge_cli.jobs.streams import ClosedPipe, messages_to_stderr, one_line, write_out
from tchedge_cli.report.spelling import SPELL_OUT
from tchedge_cli.version import __version__

BAD_INPUT = 2
INTERRUPTED = 130
CLOSED_PIPE = 141  # what a shell reports for a command that SIGPIPE ends


def app_for(words: Collection[str]) -> typer.Typer:
    """Return the application, with the flags of only those commands that the words name.

    Declaring every flag would take a sixth of the time of `--help`.
    """
    app = typer.Typer(
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    is_completing = "_TCHEDGE_COMPLETE" in os.environ
    for name in ORDER:
        command = COMMANDS[name]
        app.command(
            name,
            help=command.question,
            short_help=command.question.splitlines()[0],
            epilog=f"\b\nExample: tchedge {command.example}",
        )(as_typer_command(command) if name in words or is_completing else lambda: None)
    app.callback(invoke_without_command=True)(tchedge)
    return app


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
            arguments = sys.argv[1:] if arguments is None else arguments
            app = app_for(arguments)
            return app(args=arguments, prog_name="tchedge", standalone_mode=False) or 0
    except (KeyboardInterrupt, typer.Abort):
        return INTERRUPTED
    except ClosedPipe:
        return CLOSED_PIPE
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
