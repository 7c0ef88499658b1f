"""Seeded books like a desk's: 1 to 50 legs, sizes up to 10,000 to 1 apart, and every cost."""

import math

import numpy as np
import pandas as pd
from builders import leg, textbook_call

import tchedge

EXPIRY_DAYS = (3, 5, 10, 21, 42, 63, 126)


def _spread_out(generator, low, high):
    return float(np.exp(generator.uniform(math.log(low), math.log(high))))


def option_at(market, days, sds, quantity):
    """Struck `sds` standard deviations from the forward."""
    years = days / 252
    carry = (market["rate"] - market["dividend_yield"]) * years
    strike = market["spot"] * math.exp(carry + sds * market["volatility"] * math.sqrt(years))
    return leg("call" if sds > 0 else "put", float(f"{strike:.4g}"), f"{days}d", quantity)


def time_value(market, option):
    years, strike = int(option["expiry"][:-1]) / 252, option["strike"]
    forward = market["spot"] * math.exp((market["rate"] - market["dividend_yield"]) * years)
    call = textbook_call(forward, strike, market["volatility"], years)[0]
    return (
        (option["type"] != "forward") * abs(option["quantity"]) * (call - max(forward - strike, 0))
    )


def random_experiment(seed):
    generator = np.random.default_rng(seed)
    market = {
        "spot": round(_spread_out(generator, 5, 5000), 2),
        "volatility": round(_spread_out(generator, 0.08, 0.8), 2),
        "rate": float(generator.choice([0, 0.04, -0.01])),
        "dividend_yield": float(generator.choice([0, 0, 0.03])),
    }
    days = generator.choice(EXPIRY_DAYS, generator.integers(1, 5)).tolist()
    unit, apart = float(generator.choice([1, 100])), float(generator.choice([1, 100, 10_000]))
    share_sold = generator.choice([1, 0.5])
    book = []
    for index in range(round(_spread_out(generator, 1, 50))):
        is_wing = index and generator.random() < 0.25
        sds = (
            generator.uniform(2.5, 8) * generator.choice([-1, 1]) if is_wing else generator.normal()
        )
        size = unit * round(_spread_out(generator, 1, apart))
        size *= 1 if generator.random() < share_sold else -1
        option = option_at(market, int(generator.choice(days)), sds, size)
        kinds = ["call", "put", *(["forward"] if index else [])]
        book.append(option | {"type": str(generator.choice([option["type"]] * 3 + kinds))})

    # Costs and risk aversion follow the book's size, as a real desk's do.
    money = sum(time_value(market, option) for option in book)
    shares = money / (market["spot"] * market["volatility"] * 0.1)
    rate = _spread_out(generator, 1e-4, 5e-3)
    charges = {
        "one_way": rate,
        "per_share": rate * market["spot"],
        "per_trade": rate * market["spot"] * shares / 20,
        "minimum": rate * market["spot"] * shares / 10,
        "impact": rate * 10 / shares,
    }
    chances = dict(zip(charges, (0.75, 0.2, 0.3, 0.1, 0.1), strict=True))
    costs = {name: value for name, value in charges.items() if generator.random() < chances[name]}
    costs |= {"one_way": rate} if set(costs) <= {"impact"} else {}
    extras = np.random.default_rng([seed, 1]).random(2) < 0.15
    if extras[0]:
        costs["commission"] = {
            "per_share": charges["per_share"] / 2,
            "minimum": charges["per_trade"],
        }
    if extras[1]:
        costs["lot"] = float(f"{shares / 20:.1g}")
    return {
        "market": market,
        "book": book,
        "side": str(generator.choice(["short", "long"])),
        "costs": costs | {end: bool(generator.random() < 0.7) for end in ("entry", "exit")},
        "risk_aversion": _spread_out(generator, 0.3, 10) / money,
        "simulation": {"paths": 10_000, "seed": seed},
    }


def random_position(seed):
    """A dated book, with times of day, own volatilities, dividends, lots, impact and worlds."""
    generator = np.random.default_rng([seed, 2])

    def sometimes(chance=0.4):
        return generator.random() < chance

    # From here to the last expiry, a week later too, New York has no holiday.
    today = pd.Timestamp("2026-09-08") + pd.offsets.BDay(int(generator.integers(5)))
    spot, sigma = (
        round(_spread_out(generator, 20, 3000)),
        round(_spread_out(generator, 0.12, 0.5), 2),
    )
    market = {
        "spot": spot,
        "volatility": sigma,
        "rate": float(generator.choice([0, 0.04])),
        "date": f"{today:%Y-%m-%d} {generator.choice(['09:30', '12:45', '16:00'])}",
        "calendar": str(generator.choice(["NYSE", "NYSE", "weekdays"])),
        "day_count": str(generator.choice(["calendar", "calendar", "trading"])),
    }

    def day(count):
        return f"{today + pd.offsets.BDay(int(count)):%Y-%m-%d}"

    lives, book = generator.choice([2, 5, 9, 16, 28], generator.integers(1, 4)), []
    if sometimes():
        market["dividends"] = [
            {"date": day(generator.integers(1, max(lives) + 1)), "amount": spot / 100}
        ]
    elif sometimes():
        market["dividend_yield"] = 0.02
    is_skewed, share_sold = sometimes(0.6), generator.choice([1, 0.5])
    for _ in range(generator.integers(1, 6)):
        days, sds = generator.choice(lives), generator.uniform(-1.5, 1.5)
        strike = float(f"{spot * math.exp(sds * sigma * math.sqrt(days / 252)):.4g}")
        size = int(generator.integers(5, 50)) * (1 if sometimes(share_sold) else -1)
        option = leg(
            str(generator.choice(["call", "put"])), strike, day(days), size, multiplier=100
        )
        own = round(sigma * (1 - 0.15 * sds) * generator.uniform(0.85, 1.2), 3)
        book.append(option | {"volatility": own if is_skewed else None, "american": sometimes()})

    shares = 100 * sum(abs(option["quantity"]) for option in book)
    rate = _spread_out(generator, 1e-4, 1e-3)
    optional = {"per_trade": rate * spot * shares / 50, "impact": 5 * rate / shares, "lot": 10}
    costs = {name: value for name, value in optional.items() if sometimes(0.3)}
    position = {
        "market": market,
        "book": book,
        "side": str(generator.choice(["short", "long"])),
        "costs": costs | {"one_way": rate, "exit": sometimes(0.7)},
        "risk_aversion": _spread_out(generator, 1, 8) / (shares * spot * sigma * 0.2),
        "simulation": {"paths": 10_000, "seed": seed},
    }
    heston = {"long_run": sigma, "reversion": 2, "vol_of_vol": 2 * sigma, "correlation": -0.6}
    parts = {"heston": heston, "jumps": {"intensity": 3, "mean": -0.02, "sd": 0.02}}
    world = {name: part for name, part in parts.items() if sometimes(0.25)}
    return position | ({"world": world} if world else {})


def marked_position(seed):
    """A random position near a weekend, a holiday or a half day, whose legs may have prices."""
    position, generator = random_position(seed), np.random.default_rng([seed, 3])
    market = position["market"]
    # Eleven weeks on is the week of Thanksgiving, whose Friday is a half day.
    later = pd.Timedelta(weeks=int(generator.choice([0, 10, 11])))
    dated = [(market, "date"), *((option, "expiry") for option in position["book"])]
    for block, key in dated + [(each, "date") for each in market.get("dividends", [])]:
        day = pd.Timestamp(block[key][:10]) + later
        day -= pd.Timedelta(days=int(day == pd.Timestamp("2026-11-26")))
        block[key] = f"{day:%Y-%m-%d}{block[key][10:]}"
    if generator.random() < 0.2:
        market["calendar"] = "CME"
    if generator.random() < 0.3 and "dividends" not in market:
        market |= {"future": True, "dividend_yield": None, "close": "15:00"}
    if generator.random() < 0.5:
        values = tchedge.greeks(position).value
        for option, value in zip(position["book"], values, strict=False):
            option |= {"volatility": None, "price": value / (100 * option["quantity"])}
        market["volatility"] = None if generator.random() < 0.5 else market["volatility"]
    return position
