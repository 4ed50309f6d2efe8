"""What a command is doing, told from the code that it is in. So no slow loop can forget to say."""

from collections.abc import Collection

# A package, a module, or module:function; and the step. Where the stack holds several, the first one here counts.
STEPS = {
    "cli.report": "writing the report",
    "boards.flow:_synthesise": "synthesising",
    "boards.placement": "placing the replicas apart",
    "boards.flow:_pack": "writing the bitstream",
    "boards.flow:build_gateware": "placing and routing",
    "boards.audit.fatal_bits": "counting critical bits",
    "boards.audit": "auditing the bitstream",
    "boards.programming": "programming the board",
    "sim.source_check": "checking the gates against the source",
    "sim.cross_check": "cross-checking in another simulator",
    "sim.hardening.check": "proving the hardened design equivalent",
    "sim.hardening.budget": "ranking flip-flops",
    "netlist.write": "writing Verilog",
    "sim.system.assembly": "adding the redundancy",
    "netlist.lowering.rtl:lower": "turning the design into gates",
    "netlist.read": "reading and elaborating the design",
    "sim.hardening": "hardening",
    "sim.engines.lanes.native": "compiling the simulator",
    "sim.workload.stimulus": "preparing the stimulus",
    "sim.replaying.failed_lifetimes": "naming the faults of failed lifetimes",
    "sim.replaying": "replaying the trial",
    "sim.safety.pairs": "injecting pairs of faults",
    "sim.safety.tables": "writing tables",
    "sim.safety.grading:settle": "grading the faults that stayed hidden",
    "sim.settling.toggles:toggled_share": "simulating the design without faults",
    "sim.settling": "following single faults until they show or heal",
    "sim.proofs.pairs": "proving pairs of faults",
    "sim.proofs": "proving",
    "sim.campaign.run_folder": "storing the run",
    "sim.campaign.experiment:__init__": "listing the fault sites",
    "sim.lifetimes": "simulating lifetimes",
    "boards.configuration.stored": "decoding the bitstream",
    "boards.configuration.lifetimes": "simulating lifetimes",
    "boards.configuration": "flipping configuration bits",
    "boards.emulator.campaign": "injecting faults on the board",
    "sim.inject_campaign:tabulate": "injecting faults",
    "sim.workload": "simulating the design without faults",
    "sim.results": "working out the figures",
    "analysis": "solving the model",
}
# These end when their --effort is spent, so their counts tell nothing of the time left.
CUT_SHORT = STEPS["sim.proofs"], STEPS["sim.proofs.pairs"]
_OTHERWISE = "preparing"


def step_of(calls: Collection[tuple[str, str]]) -> str:
    """``calls`` are those on the stack, each as its module within outvote and its function."""
    if any(name == "<module>" for _, name in calls):  # an import is no sign of what that module does
        return _OTHERWISE
    for place, step in STEPS.items():
        module, _, function = place.partition(":")
        if any(f"{own}.".startswith(f"{module}.") and function in ("", name) for own, name in calls):
            return step
    return _OTHERWISE


def rough_time(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{seconds:.0f} s"
