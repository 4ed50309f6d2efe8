"""Text, tables and a progress bar. Users' names are never read as markup."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.table import Table

_PIPED_WIDTH = 110


def _console() -> Console:
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = _PIPED_WIDTH
    return console


def say(text: str = "", style: str | None = None) -> None:
    _console().print(text, style=style, soft_wrap=True)


def say_basis(setting: Sequence[str], notes: Iterable[str]) -> None:
    """What an answer rests on, which comes after it."""
    for line in [*setting, *(f"Note: {note}" for note in notes)]:
        say(line, "dim")


def table(header: Sequence[str], rows: Iterable[Sequence[str]], numeric: Sequence[int] = ()) -> None:
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for index, title in enumerate(header):
        grid.add_column(title, justify="right" if index in numeric else "left", overflow="fold")
    for row in rows:
        grid.add_row(*row)
    say()
    console = _console()
    with console.capture() as drawn:
        console.print(grid)
    print("\n".join(line.rstrip() for line in drawn.get().splitlines()))


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    """On standard error, and only on a terminal."""
    console = Console(stderr=True)
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(),
    )
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("preparing", total=None)

        def show(label: str, done: int, total: int) -> None:
            if done == 0:
                bar.reset(task)
            bar.update(task, description=label, completed=done, total=total)

        yield show
