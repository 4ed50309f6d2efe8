"""Lower RTL to gates with Yosys, keeping the structure that its author wrote.

There is no ABC, `opt_merge` or `fsm` pass: they merge copies, re-encode states, and lose names and lines.
Enables stay multiplexers. A reader first elaborates its design to RTLIL; that text alone decides the gates.
"""

import hashlib
import itertools
import re
import subprocess
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from .. import store
from ..cache import recall, remember
from ..core import Netlist
from ..errors import InputError
from .flatten import flatten
from .hierarchy import choose_top
from .kept_cells import with_kept_cells
from .libraries.library import NO_LIBRARY, Library
from .limits import ELABORATION_SECONDS, check_gates, check_memory, never_ending
from .operators import RULES, with_known_signals
from .word_marks import with_marks, with_origins, words_are_wanted
from .yosys import RTLIL_MODULE, Command, YosysError, explained, run_yosys, script, write_rtlil, yosys_version
from .yosys_json import REGISTER_MARK, parse_modules, source_line

_TIDY = script(f"""
    read_rtlil design.il
    proc -norom
    setattr -set {REGISTER_MARK} 1 t:$*dff* %co:+[Q] w:* %i
    delete t:$print t:$check t:$assert t:$assume t:$cover t:$specify* t:$specrule t:$scopeinfo
    opt_merge c:*_CMP*  # `proc` decodes each case once for every signal that it assigns
    opt_expr -keepdc
    opt_clean
""")
# Only where there is such an operator: it shifts Yosys's numbering of cells, from which nameless gates get their names.
_APPLY_RULES = script("""
    techmap -map rules.v t:$eqx t:$nex t:$pow
    opt_expr -keepdc
    opt_clean
""")
_NEEDS_RULES = re.compile(r"^ *cell \$(eqx|nex|pow) ", re.MULTILINE)
_REDUCE = script("""
    opt_muxtree
    # Without -memx, a write beyond the end of a memory would wrap around. Of a register, it would merge equal bits.
    wreduce -memx t:$*dff* t:$*latch* %u %n
    memory_collect
    memory_narrow
    memory_nordff
    opt_reduce t:$mem_v2 %ci*:+$mem_v2[WR_EN]:+$mux,$pmux[A,B,Y]  # one write enable for a word, not one a bit
""")
# Only these are given enables, which would tear apart the ifs and cases of every other register.
_READ_REGISTERS = "t:$mem_v2 %co*:+$mem_v2[RD_DATA]:+$mux,$pmux[A,B,Y]:+$dff,$dffe,$adff,$adffe[D]"
_ABSORB_READ_REGISTERS = script(f"""
    dffunmap -srst-only
    opt_clean
    opt_dff -nosdff -keepdc {_READ_REGISTERS}
    opt_clean
    memory_dff
    opt_dff -keepdc {_READ_REGISTERS}  # again, for read registers with a synchronous reset
    opt_clean
    memory_dff
    # Byte lanes, and writes that exclude each other, are one write port of a RAM.
    opt_expr -mux_undef t:$mem_v2 %ci1:+$mem_v2[WR_ADDR] t:$mem_v2 %d %cie*
    opt_merge t:$mem_v2 %ci1:+$mem_v2[WR_ADDR] t:$mem_v2 %d %cie*
    memory_share -nowiden
""")
_TO_PLAIN_WORDS = script("""
    opt_expr -mux_undef -fine
    opt_clean
    dffunmap
""")
_FLOATING = re.compile(r"\b\d+'[01xz]*z[01xz]*")


@contextmanager
def scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="outvote-") as name:
        yield Path(name)


def cached(kind: str, parts: Iterable[str], make: Callable[[], bytes]) -> bytes:
    """What ``make`` gives, unless it was made before from the same parts by the same Yosys and the same code."""
    digest = hashlib.sha256(_toolchain())
    for part in parts:
        digest.update(hashlib.sha256(part.encode(errors="replace")).digest())
    if (data := recall(kind, digest.hexdigest())) is None:
        remember(kind, digest.hexdigest(), data := make())
    return data


@cache
def _toolchain() -> bytes:
    code = b"".join(file.read_bytes() for file in sorted(Path(__file__).parent.parent.rglob("*.py")))
    return hashlib.sha256(yosys_version().encode() + code).digest()


def to_rtlil(commands: Sequence[Command], folder: Path) -> str:
    try:
        run_yosys([*commands, write_rtlil("elaborated.il")], folder, ELABORATION_SECONDS)
    except subprocess.TimeoutExpired:
        raise never_ending("Yosys") from None
    return (folder / "elaborated.il").read_text("utf-8", errors="replace")


def elaborate(
    read: Sequence[Command],
    folder: Path,
    top: str | None,
    parameters: Mapping[str, str],
    place: str,
    mentioned: Callable[[], Mapping[str, set[str]]] = dict,
) -> str:
    """The RTLIL of the design that the ``read`` commands load. ``place`` names its files in messages.

    ``mentioned`` gives the modules that each module instantiates under some parameters or macros. They are no top.
    """

    def modules() -> dict[str, set[str]]:
        text = to_rtlil([[word for word in command if word != "-defer"] for command in read], folder)
        bodies = ((name[1:], body) for name, body in RTLIL_MODULE.findall(text))
        others = mentioned()
        return {
            name: {*re.findall(r"(?m)^ +cell \\(\S+)", body), *others.get(name, ())} for name, body in bodies
        }

    top = top or choose_top(modules(), None, place)
    overrides = [word for pair in parameters.items() for word in ("-chparam", *pair)]
    try:
        return to_rtlil([*read, ["hierarchy", "-top", top, *overrides], ["proc", "-norom"]], folder)
    except YosysError as error:
        if f"Module `{top}' not found" in str(error):
            choose_top(modules(), top, place)
        missing = re.search(r"Can't find object for defparam `(.*)`", str(error))
        if missing and missing[1] in parameters:
            raise InputError(f"{top} has no parameter {missing[1]!r}. Check --param.") from None
        raise


def lower(rtlil: str, *, for_synthesis: bool, library: Library = NO_LIBRARY) -> Netlist:
    """Gates for an elaborated design, whose top is marked."""
    made: list[Netlist] = []
    marked = words_are_wanted()

    def make() -> bytes:
        made.append(_lower(with_kept_cells(rtlil, library), for_synthesis, library, marked))
        return store.to_bytes(made[0])

    data = cached("netlist", [rtlil, str((for_synthesis, marked)), library.key], make)
    netlist = made[0] if made else store.from_bytes(data, "The cache")
    return with_origins(netlist, rtlil) if marked else netlist


def _lower(rtlil: str, for_synthesis: bool, library: Library, marked: bool) -> Netlist:
    _check_size(rtlil, for_synthesis)
    rtlil = with_known_signals(rtlil)
    commands = (
        _TIDY
        + _APPLY_RULES * bool(_NEEDS_RULES.search(rtlil))
        + _REDUCE
        + _ABSORB_READ_REGISTERS * for_synthesis
    )
    fold = ["opt_expr", "-mux_undef", "-mux_bool"]
    if _FLOATING.search(rtlil):
        rtlil = RTLIL_MODULE.sub(
            lambda module: f"module {module[1]}\n{_with_float_cells(module[2])}end", rtlil
        )
        # A z passes through multiplexers, not through AND and OR.
        commands = [*commands, ["pmuxtree"]]
        fold.remove("-mux_bool")
    with scratch_folder() as folder:
        (folder / "design.il").write_text(rtlil, "utf-8")
        (folder / "rules.v").write_text(RULES, "utf-8")
        commands = [*commands, *_TO_PLAIN_WORDS]
        if marked:
            _run([*commands, ["bmuxmap"], write_rtlil("words.il")], folder)
            words = (folder / "words.il").read_text("utf-8", errors="replace")
            (folder / "words.il").write_text(with_marks(words), "utf-8")
            commands = [["read_rtlil", "words.il"]]
        to_gates = [["techmap", "t:$lut", "%n"], fold, ["opt_clean"]]
        _run([*commands, *to_gates, ["write_json", "gates.json"]], folder)
        modules, top = parse_modules((folder / "gates.json").read_text("utf-8", errors="replace"))
    if top is None:
        raise InputError("The top module is empty. Give the file that defines the design.")
    netlist = flatten(modules, top, top, as_written=False, for_synthesis=for_synthesis, library=library)
    netlist.parameters = _parameters(dict(RTLIL_MODULE.findall(rtlil)).get(f"\\{top}", ""))
    return netlist


def _run(commands: Sequence[Command], folder: Path) -> None:
    try:
        run_yosys(commands, folder)
    except YosysError as error:
        # opt_muxtree stops at two multiplexers on one wire, which is how a tri-state bus is written.
        if "already driven" in str(error) and ["opt_muxtree"] in commands:
            return _run([command for command in commands if command != ["opt_muxtree"]], folder)
        raise explained(str(error)) from None


def _check_size(rtlil: str, for_synthesis: bool) -> None:
    """Refuse at once what Yosys would labour over."""
    source = r'(?:attribute \\src "(.*)"\n(?: *attribute .*\n)*)? *'
    for found in re.finditer(source + r"memory (?:width (\d+) )?size (\d+) (?:offset \S+ )?.(\S+)", rtlil):
        subject = f"{source_line(found[1] or '')}: {found[4]!r}"
        check_memory(int(found[2] or 1) * int(found[3]), subject, kept=for_synthesis)
    for found in re.finditer(
        source + r"cell \$(?:mul|div|mod)\w* .*\n((?: +(?:parameter|connect) .*\n)*)", rtlil
    ):
        widths = [int(width) for width in re.findall(r"\\[AB]_WIDTH (\d+)", found[2])]
        if len(widths) == 2 and not re.search(r"connect \\[AB] (\{ )?-?\d", found[2]):
            check_gates(2 * widths[0] * widths[1], f"{source_line(found[1] or '')}: this arithmetic")


def _with_float_cells(body: str) -> str:
    """Yosys takes a constant z for "don't care", and optimises it away. A buffer that is never enabled stays."""
    numbers, lines, in_mux = itertools.count(), [], False

    def buffered(constant: re.Match[str]) -> str:
        width, digits = constant[0].split("'")
        digits = digits.rjust(int(width), digits[0] if digits[0] in "xz" else "0")
        return (
            "{ " + " ".join(f"$float{next(numbers)}" if bit == "z" else f"1'{bit}" for bit in digits) + " }"
        )

    for line in body.splitlines(keepends=True):
        if line.startswith(("  cell ", "  end")):
            in_mux = line.startswith(
                (
                    "  cell $mux ",
                    "  cell $pmux ",
                    "  cell $bwmux ",
                    "  cell $buf ",
                    "  cell $dff ",
                    "  cell $adff ",
                )
            )
        passes = line.startswith("  connect ") or (in_mux and line.startswith("    connect "))
        lines.append(_FLOATING.sub(buffered, line) if passes else line)
    cells = (
        f"wire $float{n}\ncell $_TBUF_ $floater{n}\nconnect \\A 1'0\nconnect \\E 1'0\nconnect \\Y $float{n}\nend\n"
        for n in range(next(numbers))
    )
    return "".join([*cells, *lines])


def _parameters(body: str) -> dict[str, str]:
    found = re.findall(r"^  parameter \\(\S+) (.+)$", body, re.MULTILINE)
    return {name: re.sub(r"^(\d+)'(s?)", r"\1'\2b", value) for name, value in found}
