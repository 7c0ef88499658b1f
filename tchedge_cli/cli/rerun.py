"""A command line that names a stored result gets that result's options."""

from collections.abc import Sequence

from tchedge_cli.stored import stored_options, warn_of_unused

# Options that say where and how a result goes, or that change the experiment and not the command.
_WITH_A_VALUE = {
    *("-o", "--output", "--format", "--plot", "--y", "--columns", "--title", "--set", "--plugin"),
    *("--workers", "--scheduler"),
}
_SWITCHES = {"--verbose", "--details", "--check"}
_FLAGS = {"spots": "--spot"}


def with_stored_options(arguments: Sequence[str]) -> list[str]:
    """Add the stored options, unless the command line has some of the command's own."""
    own, words = [], iter(arguments[1:])
    for word in words:
        if word in _WITH_A_VALUE:
            next(words, None)
        elif word.partition("=")[0] not in _WITH_A_VALUE | _SWITCHES:
            own.append(word)
    added, files = [], []
    options = stored_options(own[0], arguments[0]) if own else {}
    if len(own) > 1:
        given = {word.partition("=")[0].lstrip("-").replace("-", "_") for word in arguments}
        warn_of_unused(
            options, given | {"spots" * ("spot" in given), "prices" * (arguments[0] == "backtest")}
        )
        options = {}
    for name, value in options.items():
        flag = _FLAGS.get(name, f"--{name.replace('_', '-')}")
        if name == "prices" and arguments[0] == "backtest":
            files.append(str(value))
        elif value is True:
            added.append(flag)
        elif name == "columns" and isinstance(value, list):
            added.append(f"{flag}={','.join(map(str, value))}")
        elif name not in ("name", "finished_points"):
            added += [f"{flag}={each}" for each in (value if isinstance(value, list) else [value])]
    if "prices" not in options:  # then `ticker` picked from a position file, which is not needed
        added = [each for each in added if not each.startswith("--ticker")]
    return [*arguments[:1], *added, *arguments[1:], *files]
