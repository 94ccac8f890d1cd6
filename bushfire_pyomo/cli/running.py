"""The frame of every command: a clean standard output, progress, and errors as exit codes."""

import json
import logging
import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any

import typer
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

from bushfire_pyomo.errors import InputError, SolveError

Summary = dict[str, Any]
Report = Callable[[int, int], None]


def carry_out(
    work: Callable[[Report], Summary], show: Callable[[Console, Summary], None], as_json: bool
) -> None:
    with _errors_as_exit_codes(), _stdout_to_stderr(), _terminate_as_interrupt(), _progress() as report:
        summary = work(report)
    for note in summary.get("notes", ()):
        print(f"Note: {note}", file=sys.stderr if as_json or summary["kind"] != "check" else sys.stdout)
    if as_json:
        print(json.dumps(summary, allow_nan=False))
    else:
        # Users' names are text, never Rich's markup.
        show(Console(markup=False, highlight=False, emoji=False, soft_wrap=True), summary)


def carry_on(
    work: Callable[[Callable[[Summary], None]], object], line: Callable[[Summary], str], as_json: bool
) -> None:
    """For work that does not end, and tells of each summary on a line of standard output."""
    with _errors_as_exit_codes(), _stdout_to_stderr() as stdout, _terminate_as_interrupt():

        def tell(summary: Summary) -> None:
            text = json.dumps(summary, allow_nan=False) if as_json else line(summary)
            with open(stdout, "w", errors="backslashreplace", closefd=False) as stream:
                print(text, file=stream)

        work(tell)


@contextmanager
def _errors_as_exit_codes() -> Iterator[None]:
    try:
        yield
    except (InputError, SolveError, KeyboardInterrupt) as error:
        interrupted = isinstance(error, KeyboardInterrupt)
        lines = ["Interrupted." if interrupted else f"Error: {error}", *getattr(error, "__notes__", ())]
        print("\n".join(lines), file=sys.stderr)
        raise typer.Exit(130 if interrupted else 2 if isinstance(error, InputError) else 3) from None


@contextmanager
def _stdout_to_stderr() -> Iterator[int]:
    """Solvers and users' own code write to the descriptor itself, past Python. Gives the true one."""
    sys.stdout.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr), _log_to_stderr():
            yield kept
    finally:
        sys.stdout.flush()
        os.dup2(kept, 1)
        os.close(kept)


@contextmanager
def _log_to_stderr() -> Iterator[None]:
    """A long search logs its progress."""
    log, handler = logging.getLogger("bushfire_pyomo"), logging.StreamHandler(sys.stderr)
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)


@contextmanager
def _terminate_as_interrupt() -> Iterator[None]:
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


@contextmanager
def _progress() -> Iterator[Report]:
    console = Console(stderr=True)
    if not console.is_terminal:
        yield _log_tenths
        return
    columns = (*Progress.get_default_columns(), MofNCompleteColumn(), TimeElapsedColumn())
    # Drawn only between solves: Pyomo swaps the streams while a solver runs.
    with Progress(
        *columns,
        console=console,
        transient=True,
        auto_refresh=False,
        redirect_stdout=False,
        redirect_stderr=False,
    ) as bar:
        task = bar.add_task("Working", total=None, visible=False)

        def report(done: int, total: int) -> None:
            bar.update(
                task, completed=done, total=total, visible=True, refresh=done % (1 + total // 500) == 0
            )

        yield report


def _log_tenths(done: int, total: int) -> None:
    if done * 10 // total > (done - 1) * 10 // total:
        print(f"{done:,} of {total:,} done", file=sys.stderr, flush=True)
