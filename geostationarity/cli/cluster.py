"""Connect to the user's Dask scheduler."""

import logging
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager, suppress
from typing import Any

from geostationarity.core.errors import InputError
from geostationarity.core.parallel import in_order
from geostationarity.core.remedies import setting
from geostationarity.core.version import __version__

_TIMEOUT_SECONDS = 5

# What goes wrong is said in one line; these would log their tracebacks too.
_LOGGERS = ("distributed", "tornado", "asyncio", "concurrent.futures")

_TLS_REMEDY = (
    "Name the certificates in Dask's configuration: distributed.comm.tls.ca-file, .client.cert "
    "and .client.key, or the variables DASK_DISTRIBUTED__COMM__TLS__CA_FILE, "
    "..._TLS__CLIENT__CERT and ..._TLS__CLIENT__KEY."
)


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    try:
        from distributed import KilledWorker
        from distributed.comm import CommClosedError
    except ImportError:
        raise InputError(
            f"{setting('scheduler')} needs Dask, which is not installed. "
            "Run: pip install 'dask[distributed]'"
        ) from None
    _silence_logs()
    client = _connect(address)
    try:
        executor = client.get_executor(pure=False)
        _check_versions(client, executor)
        yield executor
    except (CancelledError, CommClosedError, KilledWorker) as error:
        raise InputError(
            f"The Dask cluster at {address!r} was lost, or its workers kept dying. Check its "
            f"logs and memory, or leave out {setting('scheduler')} to compute here."
        ) from error
    except (RuntimeError, ModuleNotFoundError) as error:
        if getattr(error, "name", "") != "geostationarity" and "deserializ" not in str(error):
            raise
        raise InputError(
            f"The Dask cluster at {address!r} cannot read the tasks. Install geostationarity "
            f"{__version__} and the same version of Dask on the scheduler and on each worker."
        ) from error
    finally:
        with suppress(Exception):  # a lost scheduler cannot be told, and that has been said
            client.close(timeout=_TIMEOUT_SECONDS)


def _silence_logs() -> None:
    """For good, since a lost client also logs as the program ends."""
    # Dask gives some of its loggers handlers of their own.
    for name in [*_LOGGERS, *logging.root.manager.loggerDict]:
        if name.startswith(_LOGGERS):
            logger = logging.getLogger(name)
            logger.handlers, logger.propagate = [logging.NullHandler()], False


def _connect(address: str) -> Any:
    from distributed import Client

    is_tls = address.startswith(("tls://", "wss://"))
    security = _security(address) if is_tls else None
    try:
        return Client(address, timeout=_TIMEOUT_SECONDS, set_as_default=False, security=security)
    except Exception as error:  # each of Dask's transports fails in a way of its own
        doubt = "it accepts your certificate" if is_tls else "it does not need tls://"
        raise InputError(
            f"Cannot reach a Dask scheduler at {address!r}. Check the address, that it is "
            f"running and that {doubt}, or leave out {setting('scheduler')} to compute here."
        ) from error


def _security(address: str) -> Any:
    from distributed import Security

    try:
        security = Security()
        context = security.get_connection_args("client")["ssl_context"]
    except (OSError, TypeError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot load the TLS certificates ({reason}). {_TLS_REMEDY}") from error
    if context is None:
        raise InputError(f"{address!r} needs TLS certificates, and none are set. {_TLS_REMEDY}")
    return security


def _check_versions(client: Any, executor: Executor) -> None:
    # Defined here so that it travels by value, even to a worker without the package.
    def installed_version(_: object = None) -> str:
        try:
            import geostationarity
        except ImportError:
            return "none"
        return geostationarity.__version__

    # A task comes first, because an adaptive cluster starts workers only once it has work.
    versions = set(in_order(executor, installed_version, [None]))
    versions.update(client.run(installed_version, on_error="ignore").values())
    if others := versions - {__version__}:
        raise InputError(
            f"The Dask workers need geostationarity {__version__}, but have "
            f"{', '.join(sorted(others))}. Install the same version on each."
        )
