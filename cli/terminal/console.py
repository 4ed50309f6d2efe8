"""Text and tables. Users' names are never read as markup."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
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
