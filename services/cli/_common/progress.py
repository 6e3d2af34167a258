"""A progress bar on stderr, for long work at a terminal."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_AFTER_S = 0.5


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Gives a function to tell the share done. The bar shows only once the work proves long, and leaves no trace."""
    show_at_s = time.monotonic() + _AFTER_S if sys.stderr.isatty() else float("inf")
    move: Callable[[float], None] | None = None

    def tell(share: float) -> None:
        nonlocal move
        if move is None and time.monotonic() >= show_at_s:
            move = stack.enter_context(_bar(label))
        if move:
            move(share)

    with ExitStack() as stack:
        yield tell


@contextmanager
def _bar(label: str) -> Iterator[Callable[[float], None]]:
    from rich.console import Console
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False, refresh_per_second=4)
    task = bar.add_task(label, total=1)
    with bar:
        yield lambda share: bar.update(task, completed=share)
