"""The `market` block of one underlying, completed from a position file."""

from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo

from tchedge_cli.errors import InputError, log
from tchedge_cli.inputs.exchanges import Exchange, calendar_named, on_exchange_clock, zone_of
from tchedge_cli.inputs.overrides import value_at
from tchedge_cli.inputs.timeline import ALL_NIGHT
from tchedge_cli.syntax.moments import needs_zone, parse_moment
from tchedge_cli.syntax.quantities import parse_number

if TYPE_CHECKING:
    from tchedge_cli.readers.positions.position import Position
    from tchedge_cli.readers.positions.report_date import ReportDate

Tree = dict[str, Any]
_STALE = timedelta(days=5)  # a long weekend and a holiday; older marks say little of today's smile
_STALE_HOURS = 1  # by when a price has moved by a third of a day's standard deviation
_HOURS_MATTER = timedelta(days=7)  # before that, the time of day moves a volatility by under 2%
_COIN_CLOCK = {"calendar": "always", "close": "08:00", "timezone": "UTC"}


def on_own_clock(market: Tree, shared: Tree, own: Tree) -> Tree:
    """Let a time of day that the whole account shares be the same instant on this exchange."""
    market = market if "timezone" in own else market | {"timezone": own.get("timezone")}
    if "date" in own or "date" not in market:
        return market
    return market | {"date": as_instant(market["date"], zone_of(shared))}


def as_instant(moment: Any, zone: ZoneInfo | None) -> Any:
    """Give a time of day its zone's offset, by which any market can read it on its own clock."""
    with suppress(ValueError):
        if zone and not needs_zone(moment):
            day, clock = parse_moment(moment)
            if clock:
                return datetime.combine(day, clock, zone).isoformat()
    return moment


def on_coin_clock(market: Tree, own: Tree, is_alone: bool) -> Tree:
    """Put a market on the clock of coins, which trade every day and expire at 08:00 UTC."""
    if str(market.get("calendar")).lower() == "always" and market.get("close"):
        return market
    shared = {"timezone": market.get("timezone")} if is_alone else market
    return on_own_clock(market | _COIN_CLOCK | own, shared, _COIN_CLOCK | own)


def market_of(
    given: Tree, position: "Position", when: "ReportDate", prefix: str, counts_hours: bool
) -> Tree:
    """Fill in the spot and the date, and say where the marks were taken if that is elsewhere.

    `prefix` leads to this underlying's own keys, in an account that has several. `counts_hours`
    says that the file's time of day matters in any case, as in a sweep of times.
    """
    market = dict(on_exchange_clock(given))
    if given.get("spot") is None:
        if position.spot is None:
            raise InputError(
                f"{prefix}market.spot: missing, and the position file has no share price; add it"
            )
        log.debug("market.spot is the position file's share price, %g", position.spot)
        market["spot"] = position.spot
    if given.get("date") is None:
        if len(when.days) != 1:
            days = " or ".join(map(str, sorted(when.days)))
            found = f"the position file's may be {days}" if days else "the position file has none"
            raise InputError(f"market.date: missing, and {found}; add 'date: now'")
        (day,) = when.days
        is_near = min(each.contract.expiry for each in position.options) - day <= _HOURS_MATTER
        market["date"] = _moment(day, when, market) if is_near or counts_hours else str(day)
        log.debug("market.date is the position file's, %s", market["date"])
    if any(each.contract.is_future for each in position.options):
        market["future"] = True
    _check_not_before_an_ex_open(market, when, prefix)
    marked = _marked(market, position, when, given)
    return market | {"marked": marked} if marked else market


def _moment(day: date, when: "ReportDate", market: Tree) -> str:
    """Return the file's date, with its time on the exchange's clock if it has one."""
    if when.time_of_day is None:
        return str(day)
    moment = datetime.combine(day, when.time_of_day, ZoneInfo(when.zone) if when.zone else None)
    if when.zone and (zone := zone_of(market)):
        moment = moment.astimezone(zone)
    return f"{moment:%Y-%m-%d %H:%M}"


def _marked(market: Tree, position: "Position", when: "ReportDate", given: Tree) -> Tree:
    """Return `marked`: the file's share price and date, where the user gives no others."""
    try:
        today, clock = parse_moment(market["date"])
        spot = parse_number(market["spot"])
        told = {key: each for key, each in (market.get("marked") or {}).items() if each is not None}
    except (ValueError, AttributeError):  # the schema will say what is wrong
        return {}
    marked: Tree = ({"spot": position.spot} if position.spot else {}) | told
    has_new_spot = given.get("spot") is not None
    has_two_dates = given.get("date") is not None and "date" not in told
    if has_two_dates and today in when.days:
        # Marks of earlier today can be aged only if the price is known both then and now.
        moment = _moment(today, when, market)
        is_earlier = clock and when.time_of_day and moment < f"{today} {clock:%H:%M}"
        is_of_the_close = clock and not when.time_of_day and _is_after_close(today, clock, market)
        if (is_earlier or is_of_the_close) and "spot" in marked:
            marked["date"] = moment
            if not has_new_spot and _hours_between(moment, market["date"]) > _STALE_HOURS:
                log.warning(
                    "the position file's share price is of %s, so give the present one as "
                    "market.spot",
                    moment,
                )
    elif has_two_dates and when.days:
        earlier = [day for day in when.days if day < today]
        if len(earlier) == 1:
            marked["date"] = _moment(earlier[0], when, market) if clock else str(earlier[0])
        if len(earlier) != 1 or today - earlier[0] > _STALE:
            _warn_of_age(when, today, "export it again, or correct the date")
        elif not has_new_spot:
            _warn_of_age(when, today, "its share price is as old, so give today's as market.spot")
        elif "spot" not in marked:
            fix = "it has no share price, so give that day's as market.marked.spot"
            _warn_of_age(when, today, fix)
    elif "date" in told:
        _warn_of_missing_spot(told["date"], today, "spot" in marked, has_new_spot)
    if marked.get("spot", spot) != spot or "date" in marked:
        log.debug(
            "volatilities are implied where the marks were taken, at a spot of %s on %s",
            str(marked.get("spot", spot)).removesuffix(".0"),
            marked.get("date", today),
        )
    return marked


def _warn_of_missing_spot(marked: object, today: date, has_then: bool, has_now: bool) -> None:
    """Warn if the user dates the marks before today, and one spot has to serve for both days."""
    with suppress(ValueError):  # the schema will say what is wrong
        day = parse_moment(marked)[0]
        if day < today and not has_now:
            log.warning("the file's share price is of %s, so give today's as market.spot", day)
        elif day < today and not has_then:
            log.warning(
                "the marks are of %s, and are read at today's spot, which is wrong if it has "
                "moved; give that day's as market.marked.spot",
                day,
            )


def _hours_between(earlier: str, later: str) -> float:
    moments = (parse_moment(each) for each in (earlier, later))
    start, end = (datetime.combine(day, clock or time()) for day, clock in moments)
    return (end - start) / timedelta(hours=1)


def _check_not_before_an_ex_open(market: Tree, when: "ReportDate", prefix: str) -> None:
    """Refuse a file of before the open of an ex-date, whose prices may still have the dividend."""
    dividends = market.get("dividends")
    if not (when.time_of_day and isinstance(dividends, list)) or value_at(market, "marked.date"):
        return
    for day in when.days:
        if not any(str(value_at(each, "date")) == str(day) for each in dividends):
            continue
        try:
            exchange = Exchange(calendar_named(market.get("calendar") or "weekdays"), day.year)
        except ValueError:  # the schema will say what is wrong
            return
        hours = exchange.hours(day)
        opening = datetime.combine(day, hours.close) - hours.length
        if _moment(day, when, {"calendar": exchange.name}) < f"{opening:%Y-%m-%d %H:%M}":
            raise InputError(
                f"{prefix}market.marked.date: missing, and the position file is of before the open "
                f"of an ex-date; give the day before if its prices are last night's, and else {day}"
            )


def _is_after_close(day: date, clock: time, market: Tree) -> bool:
    """Tell whether a time of day lies in the evening session of the market's exchange."""
    with suppress(ValueError):
        exchange = Exchange(calendar_named(market.get("calendar")), day.year)
        hours = exchange.hours(day)
        if hours.length >= ALL_NIGHT and exchange.zone and not market.get("close"):
            now = datetime.combine(day, clock, zone_of(market))
            return now > datetime.combine(day, hours.close, exchange.zone)
    return False


def _warn_of_age(when: "ReportDate", today: date, fix: str) -> None:
    days = " or ".join(map(str, sorted(when.days)))
    log.warning("the position file is of %s and market.date is %s; %s", days, today, fix)
