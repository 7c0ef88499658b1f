"""Choosing and listing tables, figures and examples by name."""

from collections.abc import Collection

from tchedge_cli.errors import InputError
from tchedge_cli.jobs.streams import write_out
from tchedge_cli.options import kinds
from tchedge_cli.options.model import Options, shell_flag
from tchedge_cli.syntax.numerals import listed_as, suggest_name


class Listing(Options):
    """The choice to see the names, and not to run one."""

    list_names: bool = shell_flag(kinds.SWITCH, "List the names.", default=False, flags=("--list",))

    def is_listing(self) -> bool:
        """Tell whether to list the names, which leaves every other option unused."""
        for name in self.declared if self.list_names else ():
            if name != "list_names":
                self.warn_unused(name, "the names are only listed")
        return self.list_names


def chosen(kind: str, name: str | None, names: Collection[str]) -> list[str]:
    """Return the listed names that the user asked for: one, or all."""
    if name is None:
        raise InputError(f"which {kind}? give a name from 'tchedge {kind} --list', or 'all'")
    if name.lower() == "all":
        return list(names)
    if (listed := listed_as(name, names)) is None:
        raise InputError(f"{name}: no such {kind}; {suggest_name(name, names)}")
    return [listed]


def write_index(descriptions: dict[str, str]) -> None:
    """Print names beside their descriptions."""
    width = max(map(len, descriptions))
    write_out("".join(f"{name:{width}}  {text}\n" for name, text in descriptions.items()))
