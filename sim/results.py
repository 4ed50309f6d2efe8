"""Typed views of a stored result."""

from dataclasses import dataclass, field
from typing import Any

from .reconcile import Quantity


@dataclass(frozen=True)
class SystemResult:
    """One scheme's lifetime figures. ``ledger`` adds up to measured minus formula unreliability."""

    scheme: str
    unreliability: Quantity
    mttf_hours: Quantity
    ledger: dict[str, float]
    verdict: str


@dataclass(frozen=True)
class RunResult:
    """What `run` found. ``data`` is the content of ``result.json``."""

    data: dict[str, Any] = field(repr=False)

    @property
    def systems(self) -> list[SystemResult]:
        return [
            SystemResult(
                system["scheme"],
                Quantity(**system["unreliability"]),
                Quantity(**system["mttf_hours"]),
                system["ledger"],
                system["verdict"],
            )
            for system in self.data["systems"]
        ]


@dataclass(frozen=True)
class InjectResult:
    """What `inject` found. ``data`` is the content of ``result.json``."""

    data: dict[str, Any] = field(repr=False)

    @property
    def faults(self) -> int:
        return self.data["faults"]

    @property
    def outcomes(self) -> dict[str, int]:
        return self.data["outcomes"]
