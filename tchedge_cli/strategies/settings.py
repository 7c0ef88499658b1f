"""The keys that strategies share in an experiment file."""

from typing import Annotated, Any, ClassVar, Self

from pydantic import model_validator

from tchedge_cli import limits
from tchedge_cli.syntax import fields
from tchedge_cli.syntax.quantities import parse_whole


class Settings(fields.Block):
    """A strategy's keys in the experiment file."""

    type: str
    name: fields.Label | None = None
    volatility: fields.Volatility | None = None  # its own, for every leg

    # Whether the rule may look at the world, though it keeps the market's marks.
    sees_world: ClassVar[bool] = False

    @classmethod
    def parse(cls, data: dict[str, Any]) -> Self:
        """Check the keys of one entry under `strategies`."""
        return cls.model_validate(data)

    @property
    def knows_world(self) -> bool:
        """Whether the rule hedges by the world's dynamics, and not by the market's volatility."""
        return False

    def given_interval(self, life: float) -> float | None:
        """Return the time between trading dates, if the user chose one."""
        return None


class TimedSettings(Settings):
    """The keys of a strategy that trades, or looks, at even intervals."""

    interval: fields.Time | None = None  # left out: one day, and `compare` may tune it
    revisions: Annotated[int, fields.between(1, limits.DATES, parse_whole)] | None = None

    @model_validator(mode="after")
    def _one_way_to_set_dates(self) -> Self:
        if self.interval and self.revisions:
            raise fields.BadKey("revisions", "interval is given too; remove one, or set it to null")
        return self

    def given_interval(self, life: float) -> float | None:
        return life / self.revisions if self.revisions else self.interval


class ModelSettings(TimedSettings):
    """The keys of a strategy that can hedge by the world."""

    model: Annotated[str, fields.one_of("market", "world")] | None = None

    @property
    def knows_world(self) -> bool:
        return self.model == "world"


class DriftSettings(ModelSettings):
    """The keys of a strategy that can also allow for a drift other than the rate."""

    use_drift: fields.Switch = False
