"""The terms that a page explains at its end, where it has used them."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields

from .parts import Block

# By a pattern that finds it, a term and its meaning.
_TERMS = {
    r"SEU|[Uu]psets?": ("SEU, upset", "a single-event upset: radiation flips one stored bit"),
    r"SET": ("SET", "a single-event transient: one net is inverted for one cycle"),
    r"MBU": ("MBU", "a multiple-bit upset: one strike flips neighbouring bits"),
    r"stuck-at": ("stuck-at", "a permanent fault that holds one net at 0 or at 1"),
    r"replica\d*|replicas|modules?": ("replica, module", "one copy of the design within a redundant scheme"),
    r"simplex": ("simplex", "the design as it was given, with no redundancy added"),
    r"sites?": ("site", "a net or flip-flop that a fault strikes. A name such as _and34 is a gate with no name in the source"),
    r"[Ww]orkloads?": ("workload", "the stimulus that drives the design while faults are injected"),
    r"trials?|lifetimes?": ("trial, lifetime", "one simulation with faults. In a lifetime, they come one after another"),
    r"heal|heals|healed|healing": ("heal", "a fault has healed when it is over, and every flip-flop holds its right value again"),
    r"unsettled|settled?": ("unsettled", "a fault that neither showed nor healed in simulation, and is not proved harmless"),
    r"scrubbing|scrubbed|scrubber": ("scrubbing", "rewriting stored bits at intervals, so that upsets do not add up"),
    r"unreliability": ("unreliability", "the probability of failure within the mission: 1 minus the reliability R"),
    r"FIT": ("FIT", "failures in 1e9 hours of operation"),
    r"MTTF": ("MTTF", "mean time to failure"),
    r"essential": ("essential bit", "a configuration bit that changes the circuit when it flips"),
    r"critical": ("critical bit", "an essential bit that alone makes the design fail"),
    r"uncertain|readings?": ("uncertain bit", "one whose flip could act in several ways, as a floating wire may read as 0 or 1"),
    r"dissent": ("dissent, valid, failed", "status outputs: a replica disagrees, the outputs may be used, a safe stop"),
}  # fmt: skip


def terms_in(lines: Sequence[str], blocks: Sequence[Block]) -> list[tuple[str, str]]:
    contents = [getattr(block, own.name) for block in blocks for own in fields(block)]
    words = set(re.findall(r"stuck-at|\w+", " ".join(_texts([*lines, *contents]))))
    text = "\n".join(words)
    return [term for pattern, term in _TERMS.items() if re.search(f"^({pattern})$", text, re.MULTILINE)]


def _texts(contents: Iterable[object]) -> Iterator[str]:
    for content in contents:
        if isinstance(content, str):
            yield content
        elif isinstance(content, list | tuple):
            yield from _texts(content)
