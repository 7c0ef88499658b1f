"""The keys of an experiment that concern an account, each checked on its own."""

from typing import Annotated, Any

from pydantic import InstanceOf, field_validator

from tchedge_cli import limits
from tchedge_cli.errors import InputError, suggest
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.readers.names import letters
from tchedge_cli.syntax import fields
from tchedge_cli.syntax.fields import BadKey, Block, validated
from tchedge_cli.syntax.text import InMemory


class AccountBlock(Block):
    """The keys of an experiment that concern a position file."""

    positions: InstanceOf[InMemory] | str | None = None
    ticker: fields.Label | None = None
    sheet: fields.Label | None = None
    layout: Any = None  # checked once a file is read
    underlyings: dict[str, dict[str, Any] | None] = {}  # noqa: RUF012
    ignore: Annotated[tuple[fields.Label, ...], fields.list_of(limits.LEGS, "ACME1")] = ()
    position_columns: dict[str, fields.Label] = {}  # noqa: RUF012

    @field_validator("positions", mode="before")
    @classmethod
    def _is_a_name(cls, value: Any) -> Any:
        if not isinstance(value, str):
            raise ValueError("must be the name of one file")
        return value

    @field_validator("position_columns")
    @classmethod
    def _known_roles(cls, columns: dict[str, str]) -> dict[str, str]:
        from tchedge_cli.readers.layouts.layout import ROLES

        for role in columns:
            if role not in ROLES:
                raise BadKey(role, f"unknown key; {suggest(role, ROLES)}")
        return columns


class TermsBlock(Block):
    """The keys under `underlyings` that say how to read its rows."""

    hedges: dict[str, fields.Signed] | None = None
    hedge_with: fields.Label | None = None
    future: fields.Switch | None = None
    multiplier: fields.Positive | None = None
    layout: Any = None
    stop: str | None = None  # in a stored result: why it had no advice


def terms_and_blocks(name: str, keys: dict[str, Any]) -> tuple[TermsBlock, dict[str, Any]]:
    """Split an entry of `underlyings` into its terms and its blocks, such as `market`."""
    known = (*TermsBlock.model_fields, *Scenario.model_fields)
    for key in keys:
        if key not in known:
            raise InputError(f"underlyings.{name}.{key[:60]}: unknown key; {suggest(key, known)}")
    given = {key: value for key, value in keys.items() if key in TermsBlock.model_fields}
    terms = validated(TermsBlock, given, ("underlyings", name))
    # Keys are read without regard to case, so `hedge_with` lends its spelling to its own.
    wanted = terms.hedge_with or ""
    hedges = {
        wanted if letters(key) == letters(wanted) else key: units
        for key, units in (terms.hedges or {}).items()
    }
    if wanted and not hedges.get(wanted, 0) > 0:
        raise InputError(
            f"underlyings.{name}.hedge_with: it has no positive units in hedges; add them, as in "
            "'hedges: {/MES: 5}'"
        )
    blocks = {key: value for key, value in keys.items() if key not in given}
    return terms.model_copy(update={"hedges": hedges}), blocks
