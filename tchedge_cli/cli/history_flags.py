"""`history`."""

from dataclasses import replace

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
    title: options.Title = None,
) -> None:
    """How was my price file read, and what was its volatility?"""
    destination = Destination.checked(form, output)
    if plot:
        check_plot(plot)
    check_distinct([prices], [output, plot])
    read = reading.of(prices)
    pictures = [read.picture("png", title)] if destination.form == options.Format.html else []
    destination.send(replace(read.report(), title=title, pictures=pictures))
    if plot:
        read.draw(plot, title)
