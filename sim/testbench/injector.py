"""What the injectors share: which saboteurs are commanded, until when, and the log."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...netlist.errors import InputError, unknown
from ...netlist.transform.saboteurs import Action
from ..campaign.settings import check_at_least
from .log import FaultLog, Strike
from .sites import Site, answers_to, commands, matches

Reader = Callable[[int], tuple[int, int] | None]  # a site's driven and seen values; None while unknown

_ACTIONS = {
    "stuck-at-0": Action.STUCK_0,
    "stuck-at-1": Action.STUCK_1,
    "set": Action.INVERT,
    "seu": Action.UPSET,
}
_STUCK = Action.STUCK_0, Action.STUCK_1


class _Active(NamedTuple):
    site: int
    action: Action
    until: float


class _Shower(NamedTuple):
    rate: float
    kind: str
    sites: list[Site]
    random: np.random.Generator


class Injector(ABC):
    """``cycle`` counts the clock's ticks, and ``log`` lists the strikes."""

    def __init__(self, sites: Sequence[Site], former_names: Mapping[str, str]) -> None:
        self._sites, self._strikes = list(sites), list[Strike]()
        self._former_names = former_names
        self._number = {key: number for number, site in enumerate(sites) for key in (site, site.name)}
        self._number |= {former: self._number[name] for name, former in former_names.items()}
        self._control = {command: number for number, command in enumerate(commands(sites))}
        self._active: dict[Strike, _Active] = {}
        self._commanded: set[int] = set()
        self._shower: _Shower | None = None
        self.cycle, self.log = 0, FaultLog(self._strikes)

    def sites(
        self, pattern: str | Sequence[str] = "*", *, region: str = "*", flip_flops: bool | None = None
    ) -> list[Site]:
        """The sites whose name and region match, where ``*`` and ``?`` are wild; only or no flip-flops."""
        return [
            site
            for site in self._sites
            if answers_to(site.name, pattern, self._former_names)
            and matches(site.region, region)
            and flip_flops in (None, site.flip_flop)
        ]

    def start_strikes(
        self, *, rate: float, kind: str = "seu", sites: Sequence[Site | str] | None = None, seed: int = 1
    ) -> None:
        """From the next tick, strike in the background: a Poisson stream of ``rate`` faults a cycle in all.

        ``kind`` is ``seu``, ``set`` or ``stuck-at``. Each fault takes one of ``sites`` at random.
        """
        if kind not in (kinds := ("seu", "set", "stuck-at")):
            raise unknown("fault kind", kind, kinds)
        if not 0 <= rate < math.inf:
            raise InputError(f"The rate must be a number of faults a cycle, such as 0.01, not {rate!r}.")
        check_at_least("The seed", seed, 0)
        self._need_clock()
        if sites is None:
            sites = self.sites(flip_flops=True if kind == "seu" else None)
        if not sites:
            raise InputError(f"There is no site for {kind} faults to strike. Give others, or another kind.")
        chosen = [self._sites[self._find(site, kind)] for site in sites]
        self._shower = _Shower(rate, kind, chosen, np.random.default_rng(seed))

    def stop_strikes(self) -> None:
        self._shower = None

    @abstractmethod
    def _need_clock(self) -> None:
        """Refuse, if nothing will call `_tick`."""

    def _find(self, site: Site | str, kind: str = "") -> int:
        if site not in self._number:
            raise unknown("site", site if isinstance(site, str) else site.name, (s.name for s in self._sites))
        number = self._number[site]
        if kind == "seu" and not self._sites[number].flip_flop:
            raise InputError(f"{self._sites[number].name} is no flip-flop, so it cannot be upset. Pulse it.")
        return number

    def _stick(self, site: Site | str, value: int) -> Strike:
        if value not in (0, 1):
            raise InputError(f"A net sticks at 0 or 1, not at {value!r}.")
        number = self._find(site)
        self._end(lambda active: active.site == number and active.action in _STUCK)
        return self._begin(site, f"stuck-at-{int(value)}", math.inf)

    def _pulse(self, site: Site | str, cycles: int) -> Strike:
        check_at_least("A pulse's cycles", cycles, 1)
        self._need_clock()
        return self._begin(site, "set", cycles)

    def _upset(self, site: Site | str) -> Strike:
        self._need_clock()
        return self._begin(site, "seu", 1)

    def _release(self, site: Site | str | None) -> None:
        number = None if site is None else self._find(site)
        self._end(lambda active: active.action != Action.UPSET and number in (None, active.site))

    def _begin(self, site: Site | str, kind: str, cycles: float) -> Strike:
        number = self._find(site, kind)
        self._strikes.append(strike := Strike(self._sites[number], kind, self.cycle))
        self._active[strike] = _Active(number, _ACTIONS[kind], self.cycle + cycles)
        return strike

    def _end(self, over: Callable[[_Active], bool]) -> None:
        self._active = {strike: active for strike, active in self._active.items() if not over(active)}

    def _observe(self, read: Reader) -> None:
        for strike, (site, action, _) in self._active.items():
            if not strike.activated and (values := read(site)):
                driven, seen = values
                if seen == {Action.STUCK_0: 0, Action.STUCK_1: 1}.get(action, 1 - driven):
                    strike.confirmed, strike.activated = True, seen != driven

    def _tick(self, before: Reader) -> None:
        self._observe(before)
        self.cycle += 1
        self._end(lambda active: active.until <= self.cycle)
        if self._shower:
            rate, kind, sites, random = self._shower
            for _ in range(random.poisson(rate)):
                site = sites[random.integers(len(sites))]
                if kind == "stuck-at":
                    self._stick(site, int(random.integers(2)))
                elif kind == "set":
                    self._pulse(site, 1)
                else:
                    self._upset(site)

    def _changes(self) -> dict[int, bool]:
        """The controls that must change, by number. Two inversions of one net cancel."""
        commanded: set[int] = set()
        for site, action, _ in self._active.values():
            commanded ^= {self._control[site, action]}
        changed, self._commanded = commanded ^ self._commanded, commanded
        return {control: control in commanded for control in changed}
