"""Commands that run the ledger on simulated paths."""

from tchedge_cli.cli import options


def simulate(
    config: options.Config,
    assignments: options.Set = None,
    form: options.FormatOption = None,
    output: options.OutputFile = None,
    plot: options.Plot = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """What P&L does each strategy give on the same simulated paths?"""
    from tchedge_cli.cli.job import Job
    from tchedge_cli.engine.connection import open_executor
    from tchedge_cli.experiments import simulate as experiment
    from tchedge_cli.experiments.summary import Result
    from tchedge_cli.experiments.sweep import Row
    from tchedge_cli.inputs.schema import Scenario

    job = Job.load("simulate", config, assignments, form, output, plot)
    plotted: list[Result] = []

    def rows(scenario: Scenario) -> list[Row]:
        results = experiment.simulate(scenario, executor)
        plotted.extend(results if plot else ())
        return [result.row() for result in results]

    with open_executor(workers, scheduler) as executor:
        title = "Simulated P&L in present value, with standard errors"
        job.run(title, rows, executor, experiment.check_simulation, transpose=True)
    if plot:
        from tchedge_cli.report.pnl_plots import histograms

        job.draw(lambda: histograms(plotted))
