import json
import os
from pathlib import Path

import pytest

from tchedge_cli import __version__
from tchedge_cli.report import files, terminal
from tchedge_cli.report.sheet import Line, Sheet

FEW = ("--set", "simulation.paths=200")
PRICE = "strategy method black_scholes bid ask delta entry_cost interval leland_number volatility"
SIMULATE = (
    "strategy premium mean mean_se sd sd_se skew kurtosis loss_probability var_95 es_95 costs "
    "trades break_even indifference indifference_se"
)
HOSTILE = r"=1+[bold]$\x$ <b>|_%&#{*"


def test_the_fixed_columns_come_first(cli):
    assert " ".join(cli("price", "call", "--format", "csv").frame).startswith(PRICE + " turnover")
    assert " ".join(cli("simulate", "call", "--format", "csv", *FEW).frame).startswith(SIMULATE)


def test_a_value_that_does_not_apply_is_empty_or_null(cli):
    assert "nan" not in cli("price", "call", "--format", "csv").out.lower()
    assert json.loads(cli("price", "call", "--format", "json").out)["rows"][0]["turnover"] is None


def test_a_json_result_runs_again(cli):
    sweep = ("--set", "sweep.market.rate=[0, 1%]", "--set", "strategies.0.name=é 😀")
    assert cli("simulate", "call", *FEW, *sweep, "-o", "run.json").code == 0
    stored = json.loads(Path("run.json").read_text("utf-8"))
    assert stored["version"] == __version__
    assert json.loads(cli("simulate", "run.json", "--format", "json").out) == stored
    Path("later.json").write_text(json.dumps(stored | {"format_version": 2}))
    cli("simulate", "later.json").assert_refused("upgrade")


@pytest.mark.parametrize(
    ("name", "sign"),
    [("a.CSV", "strategy,"), ("a.md", "| Strategy |"), ("a.tex", "tabular"), ("a.txt", "──")],
)
def test_the_extension_picks_the_format(cli, name, sign):
    assert cli("price", "call", "-o", name) == (0, "", "")
    assert sign in Path(name).read_text("utf-8")


@pytest.mark.parametrize("command", ["price", "simulate"])
@pytest.mark.parametrize("sweep", [(), ("--set", "sweep.costs.round_trip=[0, 1%]")])
def test_large_numbers_and_long_names_fit_80_columns_whole(cli, command, sweep):
    sets = ("--set", "book.0.quantity=1e7", "--set", "strategies.0.name=" + "x" * 90, *FEW, *sweep)
    screen, frame = (
        cli(command, "call", *sets).out,
        cli(command, "call", *sets, "--format=csv").frame,
    )
    assert max(map(len, screen.splitlines())) <= 80
    assert f"{frame['ask' if command == 'price' else 'mean'].iloc[-1]:.2f}"[:-4] in screen


@pytest.mark.parametrize(
    ("form", "expected"),
    [
        ("table", HOSTILE),
        ("csv", "'" + HOSTILE),
        ("json", json.dumps(HOSTILE)),
        ("markdown", r"=1+\[bold\]\$\\x\$ &lt;b&gt;\|\_%&amp;#{\*"),
        ("latex", r"=1+{[}bold{]}\$\textbackslash{}x\$ \textless{}b\textgreater{}\textbar{}\_\%"),
    ],
)
def test_a_strategy_name_stays_text(cli, form, expected):
    ran = cli(
        "price",
        "call",
        "--columns=bid,ask",
        "--format",
        form,
        "--set",
        f"strategies.0.name={HOSTILE}",
    )
    assert expected in ran.out


@pytest.mark.parametrize(
    ("name", "sign"), [("p.png", b"PNG"), ("p.pdf", b"PDF"), ("p.svg", b"$\\x$")]
)
def test_histograms(cli, name, sign):
    ran = cli("simulate", "call", *FEW, "--plot", name, "--set", f"strategies.0.name={HOSTILE}")
    assert ran.code == 0
    assert sign in Path(name).read_bytes()


@pytest.mark.parametrize(
    ("options", "word"),
    [
        (("-o", "missing/out.csv"), "cannot write"),
        (("-o", "."), "folder"),
        (("-o", "out.xyz"), "--format"),
        (("--plot", "out.bmp"), ".png"),
        (("--plot", "missing/p.png"), "cannot write"),
        (("--format", "xml"), "xml"),
        (("--workers", "0"), "--workers"),
        (("--nonsense",), "--nonsense"),
    ],
)
def test_a_bad_option_is_found_before_the_run(cli, monkeypatch, options, word):
    monkeypatch.setattr(
        "tchedge_cli.jobs.job.Job.each_point", lambda *_, **__: pytest.fail("it ran")
    )
    cli("simulate", "call", *options).assert_refused(word)
    assert not os.listdir()


def test_an_output_never_replaces_its_input(cli):
    cli("init", "-o", "mine.yaml")
    cli("price", "mine.yaml", "-o", "./mine.yaml", "--format", "csv").assert_refused("already uses")


def test_a_file_is_known_by_any_of_its_names(cli):
    """A hard link is what another letter case is to a file system that ignores it."""
    cli("init", "-o", "mine.yaml")
    os.link("mine.yaml", "other.csv")
    cli("price", "mine.yaml", "-o", "other.csv").assert_refused("already uses")


@pytest.mark.parametrize("ignores_case", [False, True])
def test_two_new_files_may_differ_in_case_only_where_that_counts(
    tmp_path, monkeypatch, ignores_case
):
    def exists(path):
        fold = str.lower if ignores_case else str
        return fold(path.name) in map(fold, os.listdir(path.parent))

    with monkeypatch.context() as patch:
        patch.setattr(Path, "exists", exists)
        assert files.same_file(tmp_path / "Out.csv", tmp_path / "out.csv") == ignores_case
        assert files.same_file(tmp_path / "out.csv", tmp_path / "out.csv")


def test_a_wide_dumb_terminal_gets_whole_lines(monkeypatch):
    monkeypatch.setenv("TERM", "dumb")
    cells = ["row", *["123456.7890"] * 12]
    screen = terminal.render(Sheet(list("abcdefghijklm"), [Line(cells)]), 200, colour=True)
    assert screen.splitlines()[-1].split() == cells


def test_a_full_disk_leaves_the_old_file_and_no_other(cli, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    Path("out.csv").write_text("old")
    monkeypatch.setattr(files.os, "fsync", full)
    cli("price", "call", "-o", "out.csv").assert_refused("out.csv", "no space")
    assert (os.listdir(), Path("out.csv").read_text()) == (["out.csv"], "old")


def test_writing_follows_a_link_and_keeps_permissions(cli):
    Path("real.csv").touch(0o600)
    Path("link.csv").symlink_to("real.csv")
    cli("price", "call", "-o", "link.csv")
    assert Path("link.csv").is_symlink()
    assert Path("real.csv").stat().st_mode & 0o777 == 0o600
    assert Path("real.csv").read_text().startswith("strategy,")


def test_version_and_help(cli):
    assert cli("--version").out == f"tchedge {__version__}\n"
    assert "simulate" in cli().out
    assert cli("price", "--help").code == 0
