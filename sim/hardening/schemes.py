"""What hardening must know of a scheme."""

from dataclasses import dataclass, field

from ...netlist import InputError
from ..schemes import parse_scheme
from ..schemes.openings import closed
from ..schemes.scheme import Scheme

_BITWISE = "tmr", "nmr", "unit-level", "processor-memory"


@dataclass(frozen=True)
class Buildable:
    """A scheme that is all real logic. ``name`` is as `--scheme` takes it."""

    kind: str
    options: dict[str, str]
    notes: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        return f"{self.kind}:{','.join(f'{key}={value}' for key, value in self.options.items())}".rstrip(":")

    @property
    def scheme(self) -> Scheme:
        return parse_scheme("nmr:n=1" if self.kind == "simplex" else self.name)  # which has the status ports

    @property
    def bitwise(self) -> bool:
        """Its voters are bitwise majorities, and its outputs always valid, so they may stand anywhere."""
        return self.kind in _BITWISE and self.options.get("n") != "1"

    @property
    def exchanges_state(self) -> bool:
        """Its switch loads or checks the modules' flip-flops, which it could not do to a memory."""
        return not self.bitwise and (self.scheme.opening is not closed or self.scheme.detection is not None)

    def require_bitwise(self, what: str) -> None:
        if not self.bitwise:
            raise InputError(
                f"{what} needs bitwise majority voters, which {self.name} has not. Use --scheme tmr or nmr."
            )


def buildable(text: str, *, triplicated_outputs: bool = False) -> Buildable:
    detection = parse_scheme(text).detection
    kind, _, listed = text.partition(":")
    pairs = (option.partition("=") for option in listed.split(",") if option.strip())
    result = Buildable(kind.strip().lower(), {key.strip(): value.strip() for key, _, value in pairs})
    if detection is not None and detection.kind == "ideal":
        result.options.pop("coverage", None)
        result.options["detect"] = "duplicate"
        result.notes.append(
            "detect=ideal is an oracle that exists only in simulation, so each module is checked against a twin "
            f"instead. Measure what was built with --scheme {result.name}."
        )
    if triplicated_outputs:
        result.require_bitwise("--triplicate")
        result.options["outputs"] = "triplicated"
    return result
