"""What every command shares: help, notes, and errors without tracebacks."""

from __future__ import annotations

import logging
import os
import signal
import sys
import warnings
from collections.abc import Callable
from typing import Any, NoReturn

from pipeline.core.errors import InputError, InputWarning, PipelineError
from pipeline.core.messages import log, printable

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def say(text: object = "") -> None:
    print(printable(text), flush=True)


def tell(text: object) -> None:
    print(printable(text), file=sys.stderr, flush=True)


class _Teller(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(("note: " if record.levelno >= logging.WARNING else "") + record.getMessage())


def settings_help() -> str:
    from dataclasses import asdict

    from pipeline.config.compose import read_settings
    from pipeline.config.settings import flatten

    defaults = flatten(asdict(read_settings([])))
    lines = [f"  {key}={'null' if value is None else value}" for key, value in defaults]
    groups = ["  experiment=quick|paper|levers", "  network=synthetic|example|shelby|files"]
    return "\n".join(["\nSettings and their defaults (see docs/settings.md):", *groups, *lines])


def run_command(
    main: Callable[[list[str]], int], usage: str | None, *, takes_settings: bool = True
) -> NoReturn:
    standard = warnings.showwarning

    def show(message: Any, category: type[Warning], *rest: Any, **named: Any) -> None:
        if category is InputWarning:
            tell(f"note: {message}")
        else:
            standard(message, category, *rest, **named)

    warnings.showwarning = show
    log.addHandler(_Teller())
    log.setLevel(logging.INFO)
    log.propagate = False
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    # Schedulers stop a job with SIGTERM, which deserves the same clean stop as Ctrl-C.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    try:
        if {"-h", "--help"} & set(sys.argv[1:]):
            say((usage or "") + (settings_help() if takes_settings else ""))
            sys.exit(0)
        sys.exit(main(sys.argv[1:]))
    except PipelineError as error:
        tell(f"error: {error}")
        sys.exit(BAD_INPUT if isinstance(error, InputError) else FAILED)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(FAILED)
    except OSError as error:
        tell(f"error: {error}. Check the path, its permissions and the free space.")
        sys.exit(FAILED)
    except KeyboardInterrupt as stop_request:
        tell(f"Stopped. {stop_request}".strip())
        sys.exit(INTERRUPTED)
