"""Schemes in which every module always runs, and a voter decides."""

from functools import partial

from ... import hdl
from ...hdl.checks import check_choice, check_integer, check_odd
from ...netlist import Netlist
from ...netlist.core import bits
from . import models, openings
from .scheme import Scheme, check_pairs

_OPENINGS = {
    "outputs": openings.closed,
    "after": openings.at_every_flop,
    "before": openings.at_every_flop,
    "feedback": openings.at_feedback,
}


def simplex() -> Scheme:
    return Scheme(None, models.k_of_n("simplex", 1, 1, comes_back=True))


def tmr(*, vote: str = "outputs", outputs: str = "single") -> Scheme:
    return nmr(n=3, vote=vote, outputs=outputs)


def nmr(*, n: int = 5, vote: str = "outputs", outputs: str = "single") -> Scheme:
    check_odd("n", n)
    check_choice("vote", vote, _OPENINGS)
    side = "after" if vote == "feedback" else vote
    textbook = models.k_of_n("tmr" if n == 3 else "nmr", n // 2 + 1, n, comes_back=True)

    def frame(shape: "hdl.ModuleShape", _: Netlist) -> "hdl.Frame":
        check_pairs(n, shape.outputs * (n if outputs == "triplicated" else 1) + n * shape.state)
        return hdl.MajorityFrame(shape, n=n, vote=side, outputs=outputs)

    return Scheme(
        frame,
        textbook,
        _OPENINGS[vote],
        symmetric=True,
    )


def unit_level(*, outputs: str = "single") -> Scheme:
    frame = tmr(vote="after", outputs=outputs).frame
    return Scheme(frame, models.voted_units("unit-level-tmr"), openings.between_units, symmetric=True)


def processor_memory(*, memory: str | None = None, outputs: str = "single") -> Scheme:
    frame = tmr(vote="after", outputs=outputs).frame
    return Scheme(
        frame,
        models.voted_units("tmr-processor-memory"),
        partial(openings.around_memory, memory=memory),
        symmetric=True,
    )


def every_bit(module: Netlist) -> range:
    return range(len(bits(module.outputs)))


def k_of_n(*, k: int = 2, n: int = 5, switch: str = "single") -> Scheme:
    textbook = models.k_of_n("k-of-n", k, n)

    def frame(shape: "hdl.ModuleShape", _: Netlist) -> "hdl.Frame":
        check_pairs(n, shape.outputs)
        return hdl.QuorumFrame(shape, n=n, k=k, switch=switch)

    return Scheme(
        frame,
        textbook,
        symmetric=True,
        telling_bits=every_bit,
    )


def plurality(
    *, n: int = 5, k: int = 2, delta: int = 3, pick: str = "median", switch: str = "single"
) -> Scheme:
    """The tolerance applies to the widest output. All others must be equal."""
    check_integer("delta", delta, 1)

    def frame(n: int, k: int, shape: "hdl.ModuleShape", module: Netlist) -> "hdl.Frame":
        check_pairs(n, shape.outputs)
        number, signed = _widest_output(module)
        return hdl.PluralityFrame(
            shape, n=n, k=k, delta=delta, pick=pick, signed=signed, number=number, switch=switch
        )

    def telling_bits(module: Netlist) -> list[int]:
        slight = _widest_output(module)[0][: (delta - 1).bit_length()]
        return [position for position in every_bit(module) if position not in slight]

    textbook = models.k_of_n("k-of-n", k, n)
    return Scheme(partial(frame, n, k), textbook, telling_bits=telling_bits, tolerance=partial(frame, 2, 2))


def _widest_output(module: Netlist) -> tuple[range, bool]:
    widest = max(module.outputs, key=lambda port: len(port.nets))
    start = len(bits(module.outputs[: module.outputs.index(widest)]))
    return range(start, start + len(widest.nets)), widest.signed
