"""A scheme in plain words, and as a diagram."""

from functools import partial

from ...sim.results.figures import scheme_diagram, scheme_options
from .parts import Picture

_SCHEMES = {
    "simplex": "The design is taken as it was given, with no redundancy added.",
    "tmr": "Triple modular redundancy (TMR): three replicas of the design, and a majority vote on each output bit.",
    "nmr": "N-modular redundancy: {n} replicas of the design, and a majority vote on each output bit.",
    "k-of-n": "There are {n} replicas of the design. A word voter needs {k} of them to agree, and else stops safely.",
    "plurality": "There are {n} replicas of the design. A word voter needs {k} of them to agree to within {delta}.",
    "unit-level": "Partitioned TMR: three replicas of the design, with majority voters between its units too.",
    "processor-memory": "Partitioned TMR: three processors and three memories, with majority voters between them.",
    "standby": "Standby redundancy: one module works, and a switch brings in a spare when an error is detected.",
    "fail-soft": "Two modules share the work. When an error is detected in one, the other goes on at half the throughput.",
    "dual-2-1": "Two modules are compared in lockstep. After a mismatch, the one that is diagnosed as good goes on alone.",
    "tmr-3-2": "TMR that drops a faulty replica, and then compares the other two. A second faulty one stops it safely.",
    "tmr-3-2-1": "TMR that drops a faulty replica, and after a second one goes on with the replica that is diagnosed as good.",
    "hybrid": "Hybrid redundancy: {core} replicas are voted on, and a switch replaces one that disagrees with a spare.",
    "sift-out": "Sift-out redundancy: all {n} replicas are voted on, and one that disagrees is dropped.",
}
_OPTIONS = {
    ("vote", "after"): "Each replica also has a voter after every flip-flop, so an upset is corrected at the next clock edge.",
    ("vote", "before"): "Each replica also has a voter before every flip-flop, so an upset is corrected at the next clock edge.",
    ("vote", "feedback"): "Each replica also has a voter in every feedback loop, so an upset does not stay.",
    ("vote", "outputs"): "Nothing votes on the flip-flops, so an upset stays until the design overwrites it.",
    ("outputs", "triplicated"): "Each replica has an output voter of its own, and the receiver must vote on the copies.",
}  # fmt: skip


def described(scheme: str) -> str:
    name, options = scheme_options(scheme)
    more = [sentence for (option, value), sentence in _OPTIONS.items() if options.get(option) == value]
    return " ".join([_SCHEMES[name].format(**options), *more])


def diagram(design: str, scheme: str) -> list[Picture]:
    """None, for a design that stands alone."""
    caption = "The replicas share their clock, reset and inputs, unless those are triplicated."
    picture = Picture("scheme", partial(scheme_diagram, design, scheme), f"The scheme {scheme}", caption)
    return [picture] * (scheme != "simplex")
