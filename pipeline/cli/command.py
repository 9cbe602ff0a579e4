"""What every command shares: help, notes, and errors without tracebacks."""

from __future__ import annotations

import logging
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NoReturn

from pipeline.core.errors import ClusterLost, InputError, InputWarning, PipelineError
from pipeline.core.messages import command_line, log, printable

# Exit codes.
FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130
SHOW_SETTINGS, MULTIRUN = ("--cfg", "-c"), {"--multirun", "-m"}


def say(text: object = "") -> None:
    print(printable(text), flush=True)


def tell(text: object) -> None:
    print(printable(text), file=sys.stderr, flush=True)


class _Teller(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(("note: " if record.levelno >= logging.WARNING else "") + record.getMessage())


@contextmanager
def resumable(command: str, arguments: Sequence[str]) -> Iterator[Callable[[str], None]]:
    """Says how to resume after a stop. Gives what another thread calls if Ray is lost."""
    advice = f"Finished batches are kept. To resume, run: {command_line(command, arguments)}"

    def on_lost(cause: str) -> None:
        tell(f"\nerror: {cause} {advice}")
        os._exit(FAILED)  # the main thread may be stuck inside Ray

    try:
        yield on_lost
    except KeyboardInterrupt:
        raise KeyboardInterrupt(advice) from None
    except ClusterLost as error:
        raise ClusterLost(f"{error} {advice}") from None


def settings_help() -> str:
    from dataclasses import asdict

    from pipeline.config.compose import read_settings
    from pipeline.config.settings import flatten

    defaults = flatten(asdict(read_settings([])))
    lines = [f"  {key}={'null' if value is None else value}" for key, value in defaults]
    groups = ["  experiment=quick|paper|authors|levers", "  network=synthetic|example|shelby|files"]
    groups += ["  --cfg job          print the resolved settings, and stop"]
    groups += ["  --config-dir DIR   also use DIR/experiment/*.yaml and DIR/network/*.yaml"]
    return "\n".join(["\nSettings and their defaults (see docs/settings.md):", *groups, *lines])


def _show_settings(arguments: list[str]) -> int:
    from pipeline.config.compose import read_settings, take_option, to_yaml
    from pipeline.config.grid import expand

    what, arguments = take_option(arguments, *SHOW_SETTINGS)
    if what != "job":
        raise InputError(f"--cfg {what} is not offered. Use --cfg job.")
    plain = [word for word in arguments if word not in MULTIRUN]
    runs = [run.arguments for run in expand(plain)] if plain != arguments else [plain]
    say("---\n".join(to_yaml(read_settings(run)) for run in runs).rstrip())
    return 0


def run_command(
    main: Callable[[list[str]], int], usage: str | None, *, takes_settings: bool = True
) -> NoReturn:
    standard, told = warnings.showwarning, set[str]()

    def show(message: Any, category: type[Warning], *rest: Any, **named: Any) -> None:
        if category is not InputWarning:
            standard(message, category, *rest, **named)
        elif str(message) not in told:
            told.add(str(message))
            tell(f"note: {message}")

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
        if takes_settings and any(word.split("=")[0] in SHOW_SETTINGS for word in sys.argv):
            main = _show_settings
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
