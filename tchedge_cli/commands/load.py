"""Reading and checking an experiment in Python, without running it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tchedge_cli.jobs.command import plain_function
from tchedge_cli.options import shared

if TYPE_CHECKING:
    from tchedge_cli.inputs.experiment import Experiment
    from tchedge_cli.jobs.job import Job


@plain_function(shared.Loading)
def load(job: Job[shared.Loading]) -> Experiment:
    """Read and check an experiment, for use as any other function's `config`.

    Returns
    -------
    Experiment

    Examples
    --------
    >>> experiment = tchedge.load("call", {"market.spot": 90})
    >>> float(tchedge.price(experiment).black_scholes[0].round(2)) > 0
    True
    """
    return job.experiment
