"""Back to delta once the holding is off by more than a width: risk-reward paper, section 2."""

from types import MappingProxyType

from tchedge_cli.errors import InputError
from tchedge_cli.strategies.base import Strategy
from tchedge_cli.strategies.hedgers import Band, BandHedger, Hedger
from tchedge_cli.strategies.settings import TimedSettings
from tchedge_cli.syntax import fields


class DeltaBandSettings(TimedSettings):
    """The keys of `delta-band`."""

    width: fields.NonNegative | None = None


class DeltaBand(Strategy[DeltaBandSettings]):
    """Go back to delta once the holding is a fixed number of shares from it."""

    settings_type = DeltaBandSettings
    free_settings = MappingProxyType({"width": None})
    has_band = True

    def check(self) -> None:
        if self.settings.width is None:
            raise InputError("needs a width in shares; give one, or let 'tchedge compare' find it")

    def hedger(self) -> Hedger:
        width = self.settings.width or 0.0
        delta = self.marks.delta
        return BandHedger(lambda tick: Band.around(delta(tick), width, 0.0))
