"""Count the bits of the configuration that are fatal alone."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from ...netlist import InputError, Netlist
from ...sim.campaign.settings import Settings
from ...sim.records.stored_form import to_json
from ...sim.workload.stimulus import Workload
from ..configuration.bench import ChipBench, workload_for
from ..configuration.ice40.laying_out import Intent, lay_out
from ..configuration.ice40.packed import Packed
from ..configuration.single_bits import census, try_bits
from ..configuration.stored import READERS, Built, not_for
from ..flow import Gateware
from ..tools import write_file
from .verdict import COUNTED, NOT_COUNTED


class Exercise(NamedTuple):
    design: Netlist
    workload: Workload


def exercise_for(family: str, load: Callable[[], Netlist], options: Mapping[str, Any]) -> Exercise | str:
    """Or why there will be no count. A bad workload is refused."""
    if family not in READERS:
        return not_for(family)
    try:
        design = load()
    except InputError as error:  # such as a memory that is too large to be simulated
        return str(error)
    stimulus, seed = options.get("stimulus", "random"), options.get("seed", 1)
    return Exercise(design, workload_for(design, stimulus, options.get("cycles"), seed))


def count_fatal_bits(
    intent: Intent, gateware: Gateware, exercise: Exercise | str, *, separate: bool
) -> dict[str, Any]:
    """It leaves beside the bitstream what `inject` needs. Bits that reach too few replicas to matter are not run."""
    if isinstance(exercise, str):
        return {"verdict": NOT_COUNTED, "reason": exercise}
    assert gateware.routed
    design, workload = exercise
    try:
        layout = lay_out(intent, gateware.mapped, Packed(gateware.routed))
        layout = layout if separate else replace(layout, tolerated=0)
        built = Built(gateware.bitstream.read_bytes(), layout, design, str(gateware.bitstream))
        bench = ChipBench(built.chip(), workload, Settings(faults="config"))
    except InputError as error:
        return {"verdict": NOT_COUNTED, "reason": str(error)}
    for name, content in built.files().items():
        write_file(gateware.bitstream.with_name(name), content)
    chip = bench.chip
    found = census(
        bench,
        try_bits(bench, [upset for upset in chip.upsets if chip.exposed(upset.harm)]),
        design,
        replayable=False,
    )
    classes = ", ".join(f"{own.name} {own.bits:,}" for own in found.classes)
    reason = (
        f"Of {found.changing_bits:,} essential bits, {found.fatal_bits:,} are critical in "
        f"{workload.cycles:,} cycles of {workload.name} stimulus{f' ({classes})' * bool(classes)}."
    )
    if found.unsettled_bits:
        reason += f" Another workload might show up to {found.unsettled_bits:,} more."
    figures = {name: value for name, value in to_json(found).items() if name not in ("tiles", "weakest")}
    return {"verdict": COUNTED, "reason": reason, **figures}
