"""`history`."""

from tchedge_cli.cli import options
from tchedge_cli.cli.destination import Destination, check_distinct
from tchedge_cli.cli.price_options import PriceFile, PriceOptions
from tchedge_cli.report.files import check_plot


def history(
    prices: PriceFile,
    *,
    reading: PriceOptions,
    form: options.FormatOption = None,
    output: options.OutputFile = None,
    plot: options.Plot = None,
) -> None:
    """How was my price file read, and what was its volatility?"""
    destination = Destination.checked(form, output)
    if plot:
        check_plot(plot)
    check_distinct([prices], [output, plot])
    destination.send((read := reading.of(prices)).report())
    if plot:
        read.draw(plot)
