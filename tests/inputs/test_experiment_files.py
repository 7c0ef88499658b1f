import json
from pathlib import Path

import pytest

import tchedge_cli as tchedge
from tchedge_cli import limits
from tchedge_cli.resources import bundled_configs
from tchedge_cli.syntax.quantities import parse_number, parse_time

PLAIN = """\
market:
  spot: 100
  volatility: 0.2
book:
  - {type: call, strike: 100, expiry: 0.5}
costs: {round_trip: 0.01}
strategies:
  - {type: leland, name: café}
"""


@pytest.fixture
def price(cli):
    def run(content, *options):
        Path("my.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
        return cli("price", "my.yaml", "--format", "csv", *options)

    return run


@pytest.mark.parametrize(
    "text", ["0.005", "5e-3", "5E-3", ".005", "0.5%", "0.5 %", "50bp", "1/200"]
)
def test_number_spellings(text):
    assert parse_number(text) == 0.005


def test_time_spellings():
    spellings = ["1d", "1W", "1m", "1y", "0.5", "2 weeks", "1/49", "1e-3"]
    assert [*map(parse_time, spellings)] == [1 / 252, 1 / 52, 1 / 12, 1, 0.5, 2 / 52, 1 / 49, 0.001]


@pytest.mark.parametrize(
    "content",
    [
        *(PLAIN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.upper().replace("CAFÉ", "café"),
        PLAIN.replace("round_trip: 0.01", "One-Way: 5e-3"),
        PLAIN.replace("spot: 100", "spot: 0100"),
        PLAIN.replace("0.2", "“20%”"),
        PLAIN.replace("  ", "\N{NO-BREAK SPACE} "),
        PLAIN.replace("{type: call,", "{<<: {type: call, strike: 1},"),
        "---\n" + PLAIN + "side:\n...\n",
    ],
)
def test_the_same_file_saved_another_way(price, content):
    assert price(content).frame.equals(price(PLAIN).frame)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("spot: 100", "spot: 100\n  Spot: 90", ["line 3", "market.spot", "duplicate"]),
        ("volatility", "volatilty", ["market.volatilty", "did you mean 'volatility'"]),
        ("costs", "cost", ["did you mean 'costs'"]),
        ("0.2", "20", ["market.volatility", "did you mean 20%"]),
        ("0.2", "0,2", ["market.volatility", "comma"]),
        ("0.01", "0,01", ["costs.round_trip", "comma"]),
        ("strike: 100", "strike: 1,000", ["book.0.strike", "comma"]),
        ("0.2", ".nan", ["market.volatility", "cannot read"]),
        ("0.2", "NaN", ["market.volatility", "cannot read"]),
        ("0.2", "1e999", ["market.volatility", "out of range"]),
        ("0.2", "1/0", ["market.volatility", "zero"]),
        ("0.2", "true", ["market.volatility"]),
        ("0.2", "[{until: 1, value: 25}]", ["market.volatility.0.value", "25%"]),
        ("0.2", "[{until: 1, value: 0}, {until: 1, value: 0}]", ["market.volatility", "later"]),
        ("0.01", "-0.01", ["costs.round_trip", "negative"]),
        ("0.01", "0.01, per_trade: -1", ["costs.per_trade", "at least 0"]),
        ("0.01", "0.01, one_way: 0.005", ["costs.one_way", "round_trip"]),
        ("0.01", "0.01, entry: maybe", ["costs.entry", "true or false"]),
        ("  spot: 100\n", "", ["market.spot", "missing"]),
        ("  spot", "\tspot", ["line 2", "tabs"]),
        ("call", "cal", ["book.0.type", "did you mean 'call'"]),
        ("call", "cash-call", ["book.0.amount", "missing"]),
        ("0.5}", "0.5, amount: 2}", ["book.0.amount", "quantity"]),
        ("0.5}", "-1}", ["book.0.expiry", "at least 0"]),
        ("0.5}", "2027-06-18}", ["book.0.expiry", "6m"]),
        ("  - {type: call", "  {type: call", ["book", "must be a list"]),
        ("leland", "lealand", ["strategies.0.type", "did you mean 'leland'"]),
        ("name: café", "intervall: 1w", ["strategies.0.intervall", "'interval'"]),
        ("café}", "x}\n  - {type: unhedged, name: x}", ["strategies.1.name", "twice"]),
        ("spot: 100", "spot: !!python/object/apply:os.getpid []", ["market.spot", "tags"]),
        ("book:", "simulation: {horizon: 1y}\nbook:", ["simulation.horizon", "6m"]),
        ("book:", "simulation: {seed: -1}\nbook:", ["simulation.seed"]),
        ("book:", "sweep: {market.rate: [0,1%, 0,5%]}\nbook:", ["market.rate", "comma"]),
        ("book:", "sweep: {market.rat: [0]}\nbook:", ["market.rat", "'rate'"]),
        ("book:", "sweep: {market.rate: 0}\nbook:", ["sweep.market.rate", "list"]),
        (PLAIN, "", ["tchedge init"]),
        (PLAIN, PLAIN + "---\n" + PLAIN, ["several"]),
    ],
)
def test_bad_input_names_the_file_the_key_and_the_fix(price, old, new, words):
    price(PLAIN.replace(old, new)).assert_refused("my.yaml", *words)


ALIAS_BOMB = "a0: &a0 [x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)
LONG_LIST = str(list(range(1, 102)))


@pytest.mark.parametrize(
    "content",
    [
        pytest.param(PLAIN + "#" * limits.EXPERIMENT_BYTES, id="size"),
        pytest.param("a: " + "[" * 100_000, id="brackets"),
        pytest.param("- " * 5000, id="nesting"),
        pytest.param("a: &a [*a]", id="recursion"),
        pytest.param(ALIAS_BOMB, id="aliases"),
        pytest.param(PLAIN.replace("book:", "book:" + "\n  - x" * limits.LEGS), id="legs"),
        pytest.param(PLAIN + "simulation: {paths: 1e12}", id="paths"),
        pytest.param(
            PLAIN + f"sweep: {{market.spot: {LONG_LIST}, book.0.strike: {LONG_LIST}}}", id="sweep"
        ),
    ],
)
def test_limits(price, content):
    price(content).assert_refused("my.yaml", "limit")


def test_the_limit_on_dates(cli):
    ran = cli("simulate", "call", "--set", "strategies.1.interval=1e-8")
    ran.assert_refused("strategies.1", "limit", "longer interval")


def test_set_reaches_list_items_and_adds_new_ones(price):
    edited = PLAIN.replace("strike: 100", "strike: 90") + "  - unhedged\nside: long\n"
    sets = ["book.0.strike=90", "Side=LONG", "strategies.1={type: unhedged}"]
    assert price(PLAIN, *(f"--set={each}" for each in sets)).frame.equals(price(edited).frame)


@pytest.mark.parametrize(
    ("assignment", "word"),
    [
        ("market.spot", "KEY=VALUE"),
        ("market.spot=", "missing"),
        ("book.3.strike=1", "1 item(s)"),
        ("market.spot.x=1", "single value"),
        ("market.volatility=0,2", "comma"),
    ],
)
def test_bad_set(price, assignment, word):
    price(PLAIN, "--set", assignment).assert_refused(word)


def test_a_sweep_runs_every_combination_and_set_pins_a_key(price):
    swept = PLAIN + "sweep:\n  costs.round_trip: [10bp, 1%]\n  book.0.expiry: [3m, 6m]\n"
    frame = price(swept).frame
    assert frame.iloc[:, :2].values.tolist() == [[k, t] for k in (0.001, 0.01) for t in (0.25, 0.5)]
    assert frame.ask[3] == price(PLAIN).frame.ask[0]
    assert price(swept, "--set", "costs.round_trip=1%").frame.ask.tolist() == [*frame.ask[2:]]


def test_a_bad_sweep_point_is_refused_before_any_runs(price):
    ran = price(PLAIN + "sweep: {side: [short, long]}", "--set=strategies=[modified-leland]")
    ran.assert_refused("side=long", "strategies.0")


def test_a_short_volatility_curve_is_extended_with_a_warning(price):
    ran = price(PLAIN.replace("0.2", "[{until: 1m, value: 20%}]"))
    assert "ends at 1m" in ran.err
    assert ran.frame.equals(price(PLAIN).frame)


@pytest.mark.parametrize("name", bundled_configs())
def test_every_bundled_example_loads_and_survives_resolving(name, caplog):
    experiment = tchedge.load(name)
    assert not caplog.text
    again = tchedge.load(json.loads(json.dumps(experiment.resolved())))
    assert again.resolved() == experiment.resolved()
    assert [each.swept for each in again.points] == [each.swept for each in experiment.points]


def test_init_gives_a_working_file_and_overwrites_nothing(cli):
    assert cli("init", "-o", "mine.yaml").code == 0
    assert Path("mine.yaml").read_text() == cli("init").out
    assert cli("price", "mine.yaml").out == cli("price", "call").out
    cli("init", "market-maker", "-o", "mine.yaml").assert_refused("mine.yaml", "--force")
    assert Path("mine.yaml").read_text() == cli("init").out
    cli("init", "cal").assert_refused("did you mean 'call'")
    cli("price", "nowhere.yaml").assert_refused("nowhere.yaml", "no such file")
    assert max(map(len, cli("init", "--list").out.splitlines())) <= 80


def test_a_strategy_given_as_a_bare_type_can_be_changed():
    changes = {"strategies": ["leland"], "strategies.*.interval": "1w"}
    assert tchedge.price("call", changes).interval.tolist() == [1 / 52]


@pytest.mark.parametrize(
    ("old", "new", "place"),
    [
        ("{round_trip: 0.01}", "\n  round_trip:", "line 7: costs.round_trip"),
        ("0.01", "", "line 6: costs.round_trip"),
        ("{round_trip: 0.01}", "# later", "line 6: costs"),
        ("book:", "side:\nbook:", "line 4: side"),
        ("book:", "sweep:\n  costs.round_trip:\n  - 1%\n  -\nbook:", "sweep.costs.round_trip.1"),
    ],
)
def test_a_blank_value_gets_a_warning(price, old, new, place):
    ran = price(PLAIN.replace(old, new))
    (warning,) = ran.err.splitlines()
    assert ran.code == 0
    assert warning.startswith("warning: my.yaml: ")
    assert f"{place}: blank" in warning


def test_a_value_left_out_on_purpose_or_filled_by_set_gets_none(price):
    assert price(PLAIN.replace("0.01", "null") + "side: ~\n").err == ""
    assert price(PLAIN, "--set", "costs.round_trip=null").err == ""
    assert price(PLAIN + "side:\n", "--set", "side=long").err == ""


@pytest.mark.parametrize(
    ("values", "expected", "warns"),
    [
        ("[90,95,100,\n  105,110]", [90, 95, 100, 105, 110], False),
        ("[90,95,\n  100, 105]", [90, 95, 100, 105], False),
        ("[0,1,2]", [0, 1, 2], False),
        ("[0,0.1%,1%,2%]", [0, 0.001, 0.01, 0.02], False),
        ("[0, 1%]", [0, 0.01], False),
        ("[0,1%]", [0, 0.01], True),
        ("[1,5,2,5]", [1, 5, 2, 5], True),
    ],
)
def test_commas_between_values(price, values, expected, warns):
    ran = price(PLAIN + f"sweep:\n costs.per_trade: {values}\n")
    assert ran.frame["costs.per_trade"].tolist() == expected
    assert ("is read as two values" in ran.err) == warns


@pytest.mark.parametrize(
    "values",
    [
        "[0,1%,0,5%]",
        "[0,1%,\n  0,5%]",
        "[1,5BP,2,5BP]",
        "[0,1,0,5]",
        "[0,05]",
        "[1,000]",
        "[1,5, 2]",
    ],
)
def test_commas_inside_values(price, values):
    price(PLAIN + f"sweep:\n costs.per_trade: {values}\n").assert_refused("line 10", "comma")
    price(PLAIN, "--set", f"sweep.costs.per_trade={values}").assert_refused("--set", "comma")
