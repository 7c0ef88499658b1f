"""The same blocks on a Dask cluster. Importing this module needs the `dask` extra."""

import logging
import pickle
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, TypeVar

import cloudpickle
import distributed
import numpy as np

from tchedge_cli.caching import cached_property
from tchedge_cli.engine.executor import Executor, keep_freed_memory
from tchedge_cli.errors import (
    InputError,
    Spelling,
    log,
    of_columns,
    option_name,
    spelling,
    spelt_by,
)
from tchedge_cli.strategies.own.plugins import modules_beside_plugins
from tchedge_cli.threads import checkpoint
from tchedge_cli.version import __version__

Item = TypeVar("Item")
Result = TypeVar("Result")
Message = tuple[int, str, tuple[str, ...]]  # its level, its text, and the columns that it concerns

CONNECT_SECONDS = 4
_POLL_SECONDS = 0.01
_PATIENCE_SECONDS = 5
_MOST_SCENARIOS = 16  # each holds its paths' outcomes in this process
_LOST = "lost the connection; restart the cluster"


def _refusal(reason: str) -> InputError:
    return InputError(reason, option_name("scheduler"))


class _Recorder(logging.Handler):
    """Keeps one task's warnings, which would otherwise stay on the worker."""

    def __init__(self) -> None:
        super().__init__()
        self.thread = threading.get_ident()
        self.messages: list[Message] = []

    def emit(self, record: logging.LogRecord) -> None:
        if record.thread == self.thread:
            columns = getattr(record, "columns", ())
            self.messages.append((record.levelno, record.getMessage(), columns))


def _python() -> str:
    """Return this Python's version, such as 3.12."""
    return f"{sys.version_info.major}.{sys.version_info.minor}"


def _check_python(machine: str, theirs: str, ours: str) -> None:
    """Refuse a machine whose Python has another minor version than the client's.

    Functions travel as bytecode, which crashes any other minor version.
    """
    if theirs != ours:
        raise _refusal(
            f"{machine} runs Python {theirs} and this client {ours}; "
            "use the same minor version on all"
        )


@dataclass
class _Parcel:
    """A function that stays packed until its worker is checked, for one may join at any time."""

    packed: bytes
    version: str
    python: str

    def __reduce__(self) -> tuple[Any, ...]:
        return _Parcel, (self.packed, self.version, self.python)

    @cached_property
    def function(self) -> Any:
        _check_python("a worker", _python(), self.python)
        if self.version != __version__:
            raise _refusal(
                f"a worker has tchedge {__version__}; install {self.version} on every one"
            )
        keep_freed_memory()
        log.setLevel(logging.DEBUG)
        try:
            return cloudpickle.loads(self.packed)
        except ImportError as error:
            raise _refusal(
                f"a worker lacks the module {error.name}, which a rule of yours "
                "imports; install it on every worker"
            ) from None


def _packed(function: Callable[..., Any]) -> bytes:
    """Pickle a function. The files beside a plugin go with it, since no worker has them."""
    for module in modules_beside_plugins():
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(function)
    except (TypeError, ValueError, RuntimeError, pickle.PicklingError) as error:
        raise _refusal(
            "a rule of yours holds something that cannot be sent "
            f"({str(error)[:60]}); create it inside the rule, or run without a cluster"
        ) from None


def _task(item: object, parcel: _Parcel, spelt: Spelling) -> tuple[Any, list[Message]]:
    """Run one item on a worker, and return its result with the messages that it logged."""
    recorder = _Recorder()
    log.addHandler(recorder)
    try:
        with np.errstate(all="ignore"), spelt_by(spelt):
            return parcel.function(item), recorder.messages
    finally:
        log.removeHandler(recorder)


@dataclass(kw_only=True)
class ClusterExecutor(Executor):
    """An executor that sends its blocks to a Dask cluster."""

    client: Any
    slots: int

    @property
    def scenarios_at_once(self) -> int:
        return min(max(self.slots, 2), _MOST_SCENARIOS)

    def call(self, function: Callable[[], Result]) -> Result:
        (result,) = self._map(lambda _: function(), [None])
        return result

    def _map(self, function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
        pending: deque[Any] = deque()
        try:
            # A task and not scattered data, so the scheduler can redo it if its worker dies.
            shared = self.client.submit(
                _Parcel, _packed(function), __version__, _python(), pure=False
            )
            pending += self.client.map(
                _task, list(items), parcel=shared, spelt=spelling.get(), pure=False
            )
            while pending:
                result, messages = self._awaited(pending.popleft())
                for level, message, columns in messages:
                    log.log(level, "%s", message, extra=of_columns(*columns))
                yield result
        except distributed.KilledWorker:
            raise _refusal("one block killed several workers; give them more memory") from None
        except (OSError, CancelledError, distributed.client.ClosedClientError):
            checkpoint()
            raise _refusal(_LOST) from None
        except (ImportError, RuntimeError) as error:
            raise _refusal(
                f"the cluster cannot run a block ({str(error)[:60]}); install "
                f"tchedge {__version__} on the scheduler and on every worker"
            ) from None

    def _awaited(self, future: Any) -> Any:
        """Poll for a task's result, since `result(timeout=...)` can crash as time runs out."""
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while not future.done():
            checkpoint()
            time.sleep(_POLL_SECONDS)
            if self.client.status != "running":
                raise ConnectionError
            if time.monotonic() > deadline:
                deadline = time.monotonic() + _PATIENCE_SECONDS
                if not self.client.nthreads():
                    log.warning("the cluster has no workers; waiting for one (Ctrl-C stops)")
        return future.result()


@contextmanager
def _quiet_dask() -> Iterator[None]:
    """Silence Dask's client, which logs tracebacks for faults that are reported here in a line."""
    loggers = [logging.getLogger(f"distributed.{name}") for name in ("client", "comm", "batched")]
    levels = [logger.level for logger in loggers]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        warnings.filterwarnings("ignore", "Mismatched versions")  # see `_check_versions`
        try:
            for logger in loggers:
                logger.setLevel(logging.CRITICAL)
            yield
        finally:
            for logger, level in zip(loggers, levels, strict=True):
                logger.setLevel(level)


class _Client(distributed.Client):  # type: ignore[misc]
    def __del__(self) -> None:
        """Do nothing: `connect` closes the client, and closing an unconnected one would hang."""


def _client(address: str) -> Any:
    """Return a client of the scheduler at `address`, or refuse if none answers in time.

    It connects on a thread, since Dask's own timeout misses a port that accepts and stays silent.
    """
    made = []

    def make() -> None:
        with suppress(Exception):  # every way to fail has the same fix
            made.append(_Client(address, timeout=CONNECT_SECONDS, set_as_default=False))

    thread = threading.Thread(target=make, daemon=True)
    thread.start()
    thread.join(CONNECT_SECONDS)
    if not made:
        raise _refusal(
            f"no Dask scheduler answers at {address}; start one, and give its "
            "address as tcp://HOST:PORT"
        )
    return made[0]


def _check_versions(client: Any) -> None:
    """Refuse machines with another Python, and warn of those with another Dask or numpy."""
    try:
        versions = client.get_versions()
    except OSError:
        raise _refusal(_LOST) from None
    ours = versions["client"]["packages"]
    workers = [("a worker", each) for each in versions["workers"].values()]
    for machine, report in (("the scheduler", versions["scheduler"]), *workers):
        theirs = report["packages"]
        _check_python(machine, ".".join(theirs["python"].split(".")[:2]), _python())
        for name in ("distributed", "numpy"):
            if theirs.get(name) != ours[name]:
                log.warning(
                    "%s has %s %s and this client %s; if the run fails, install the same on all",
                    machine,
                    name,
                    theirs.get(name),
                    ours[name],
                )


@contextmanager
def connect(address: str, workers: int) -> Iterator[ClusterExecutor]:
    """Connect to a cluster, and close the connection afterwards."""
    with _quiet_dask():
        client = _client(address)
        try:
            _check_versions(client)
            yield ClusterExecutor(workers, client=client, slots=sum(client.nthreads().values()))
        finally:
            with suppress(OSError):
                client.close(timeout=1)
