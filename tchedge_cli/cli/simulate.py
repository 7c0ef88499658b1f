"""`simulate`."""

from tchedge_cli.cli import options


def simulate(
    config: options.Config,
    *,
    common: options.Common,
    plotting: options.Plotting,
    machines: options.Machines,
) -> None:
    """What P&L does each strategy give on the same simulated paths?"""
    from tchedge_cli.cli.runner import Runner
    from tchedge_cli.commands.simulate import Simulate

    Runner.load(config, common, plotting).run(Simulate(), machines)
