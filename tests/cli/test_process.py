"""The command as a process: signals, pipes, full disks and the shell."""

import os
import signal
import subprocess
import sys
from contextlib import suppress

import pandas as pd
import pytest

from tchedge_cli import __version__

COMMAND = [sys.executable, "-m", "tchedge_cli"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and devices")


def start(*arguments, **streams):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    return subprocess.Popen([*COMMAND, *map(str, arguments)], text=True, **streams)


@posix
@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_keeps_the_finished_rows_of_a_sweep(tmp_path, workers):
    """The second point would run for many minutes; the wrapper says when it has begun."""
    (tmp_path / "e.yaml").write_text(
        "market: {spot: 100, volatility: 20%}\n"
        "book: [{type: call, strike: 100, expiry: 1}]\n"
        "costs: {one_way: 1%}\n"
        "strategies: [{type: whalley-wilmott, interval: 1/2000}]\n"
        "sweep: {simulation.paths: [10, 20000000]}\n"
        "risk_aversion: 0.5\n"
    )
    announce = (
        "import signal, sys; from tchedge_cli.engine import monte_carlo as m; "
        "from tchedge_cli.cli.main import main; "
        "signal.signal(signal.SIGINT, signal.default_int_handler); run = m.MonteCarlo.run_block; "
        "m.MonteCarlo.run_block = lambda s, b: "
        "(s.paths > 10 and not b and print('second', flush=True), run(s, b))[1]; main()"
    )
    arguments = ["simulate", "e.yaml", "-o", "out.csv", "--workers", str(workers)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        [sys.executable, "-c", announce, *arguments], cwd=tmp_path, **pipes
    ) as run:
        try:
            assert run.stdout.readline() == "second\n"
            run.send_signal(signal.SIGINT)
            errors = run.communicate(timeout=60)[1]
        finally:
            run.kill()
    assert run.returncode == 130
    assert errors == "warning: stopped early; keeping 1 of 2 sweep points\n"
    assert pd.read_csv(tmp_path / "out.csv")["simulation.paths"].tolist() == [10]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["e.yaml", "out.csv"]


@posix
@pytest.mark.parametrize("arguments", [["price", "call"], ["--help"], ["price", "--help"]])
def test_a_closed_pipe_ends_it_quietly(arguments):
    reading, writing = os.pipe()
    os.close(reading)
    run = start(*arguments, stdout=writing)
    os.close(writing)
    assert run.communicate()[1] == ""


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize("arguments", [["init"], ["--help"]])
def test_a_full_stdout_gets_one_line(arguments):
    with open("/dev/full", "w") as full:
        run = start(*arguments, stdout=full)
    (reason,) = run.communicate()[1].splitlines()
    assert run.returncode == 2
    assert "No space left" in reason


def test_help_and_version_import_nothing_heavy():
    probe = (
        "import sys; from tchedge_cli.cli.main import run; run(['--help']); run(['--version']); "
        "print({'numpy', 'pandas', 'scipy', 'matplotlib'} & set(sys.modules))"
    )
    printed = subprocess.check_output([sys.executable, "-c", probe], text=True)
    assert printed.endswith(f"tchedge {__version__}\nset()\n")


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("tchedge ba", "backtest"),
        ("tchedge price but", "butterfly"),
        ("tchedge table obs", "obstacle-i"),
    ],
)
def test_the_shell_completes_commands_and_names(typed, offered):
    request = {"_TCHEDGE_COMPLETE": "complete_bash", "COMP_WORDS": typed}
    request["COMP_CWORD"] = str(len(typed.split()) - 1)
    assert start(env=os.environ | request).communicate()[0].split() == [offered]


@posix
@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_a_terminal_without_greek_gets_it_spelt_out_and_aligned(encoding):
    reading, writing = os.openpty()
    settings = {"PYTHONIOENCODING": encoding, "NO_COLOR": "1", "COLUMNS": "80"}
    run = start("table", "leland-i", stdout=writing, env=os.environ | settings)
    os.close(writing)
    screen = b""
    with open(reading, "rb", buffering=0) as terminal, suppress(OSError):  # Linux's end of file
        while chunk := terminal.read(4096):
            screen += chunk
    assert run.communicate()[1] == ""
    assert b"sigma[DeltaH]" in screen
    assert b"?" not in screen
    assert len({len(line) for line in screen.splitlines()[2:16]}) == 1


@pytest.mark.parametrize("backend", ["inline", "module://matplotlib_inline.backend_inline"])
def test_plots_ignore_jupyters_backend(tmp_path, backend):
    plot = tmp_path / "p.png"
    run = start("history", "sample", "--plot", plot, env=os.environ | {"MPLBACKEND": backend})
    assert "Traceback" not in run.communicate()[1]
    assert b"PNG" in plot.read_bytes()
