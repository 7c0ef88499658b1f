"""A layout as the user gives it: the name of a bundled one, a file, or a block."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator

from tchedge_cli import limits
from tchedge_cli.errors import located, quoted, suggest
from tchedge_cli.inputs.yaml_tree import parse_yaml
from tchedge_cli.readers.layouts.layout import MEANINGS, ROLES, as_list
from tchedge_cli.readers.layouts.library import CHAIN, bundled_layouts
from tchedge_cli.syntax import fields
from tchedge_cli.syntax.fields import BadKey, Block, validated
from tchedge_cli.syntax.symbols import MONTHLY_RULES
from tchedge_cli.syntax.templates import compiled
from tchedge_cli.syntax.text import decode, read_bytes


def keys_among(known: tuple[str, ...]) -> AfterValidator:
    """Check the keys of a mapping."""

    def check(given: dict[str, Any]) -> dict[str, Any]:
        for key in given:
            if key not in known:
                raise BadKey(key, f"unknown key; {suggest(key, known)}")
        return given

    return AfterValidator(check)


def _template(text: Any) -> str:
    if not isinstance(text, str):
        raise ValueError("must be text; put a template that begins with { in quotes")
    compiled(text)
    return text


def _monthly_rule(text: Any) -> str:
    if (rule := " ".join(str(text).lower().split())) not in MONTHLY_RULES:
        raise ValueError(
            f"{quoted(text)} is not known; write it like 'third Friday' or 'last Tuesday'"
        )
    return rule


Names = Annotated[list[str], BeforeValidator(as_list)]
Templates = Annotated[list[Annotated[str, BeforeValidator(_template)]], BeforeValidator(as_list)]


class UnitsBlock(Block):
    """What a layout's figures count."""

    quantity: Annotated[str, fields.one_of("contracts", "units")] | None = None
    multiplier: fields.Positive | None = None  # of every option that the file gives none
    price: Annotated[str, fields.one_of("money", "coins")] | None = None
    strike: fields.Positive | None = None  # what one unit of the column is
    value: fields.Positive | None = None  # the value of a row whose figures multiply to 1


class ContractsBlock(Block):
    """What a layout says of one underlying's contracts."""

    multiplier: fields.Positive | None = None
    hedges: dict[str, fields.Signed] | None = None
    future: fields.Switch | None = None
    value: fields.Positive | None = None


class LayoutBlock(Block):
    """The keys of a layout. docs/layouts.md describes each."""

    extends: str | None = None
    headings: Names | None = None
    sections: Names | None = None
    split_at: str | None = None
    columns: Annotated[dict[str, Names], keys_among(ROLES)] | None = None
    unused: Names | None = None
    remarks: Names | None = None
    other_tables: Annotated[list[Names], BeforeValidator(as_list)] | None = None
    trade_dates: Names | None = None
    skip: Names | None = None
    ignore: Names | None = None
    shorts: Names | None = None
    leave_out: Names | None = None
    only: Annotated[dict[str, str], keys_among(ROLES)] | None = None
    every_row: Annotated[dict[str, str], keys_among(ROLES)] | None = None
    words: Annotated[dict[str, Names], keys_among(MEANINGS)] | None = None
    symbols: Templates | None = None
    share_symbols: Templates | None = None
    coin_symbols: Templates | None = None
    dollar_symbols: Templates | None = None
    monthly_expiry: Annotated[str, BeforeValidator(_monthly_rule)] | None = None
    units: UnitsBlock | None = None
    has_groups: fields.Switch | None = None
    has_stale_prices: fields.Switch | None = None
    underlyings: dict[str, ContractsBlock] | None = None


def layout_given(given: Any, *path: str, is_chain: bool = False) -> dict[str, Any]:
    """Return the checked keys of the layout that stands at `path`. It has none if none is given."""
    if given is None:
        return {}
    if isinstance(given, str) and (
        given.lower().endswith((".yaml", ".yml")) or Path(given).is_file()
    ):
        with located(given):
            tree = parse_yaml(decode(read_bytes(given, limits.EXPERIMENT_BYTES)))
            is_pasted = isinstance(tree, dict) and list(tree) == ["layout"]
            return _checked(tree["layout"] if is_pasted else tree, ("layout",), is_chain)
    return _checked({"extends": given} if isinstance(given, str) else given, path, is_chain)


def _checked(block: Any, path: tuple[str, ...], is_chain: bool) -> dict[str, Any]:
    keys = validated(LayoutBlock, block, path).model_dump(exclude_none=True)
    if "extends" in keys:
        prefix = CHAIN if is_chain else ""
        known = [
            name.removeprefix(prefix)
            for name in bundled_layouts()
            if name.startswith(CHAIN) == is_chain
        ]
        name = fields.normal_word(keys["extends"]).removeprefix(prefix)
        keys["extends"] = prefix + fields.pick_option(".".join(path), name, known)
    return keys
