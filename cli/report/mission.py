"""The account of `run` on a design."""

import math
from dataclasses import replace
from pathlib import Path

from ...analysis.ledger import TITLES
from ...sim.campaign.run_folder import RESULT
from ...sim.lifetimes.conditions import Conditions
from ...sim.records.lifetimes import FailedLifetime, Mission, RunRecord, SystemRecord
from ...sim.records.single_faults import failures
from ...sim.records.stored_form import Json, from_json
from ...sim.results.figures import overall_figures
from ...sim.results.formatting import AS_GIVEN, duration, figure, interval, number, percent, share
from ...sim.results.over_time import REACH, outruns_trials
from ..wording import lifetimes, setting, single_faults
from .account import Answer, Evidence, Question
from .campaign import CampaignAccount
from .parts import Block, Cell, Code, Commands, Page, Picture, Section, Table, Text, as_subsections, paragraph

_FEWEST_DOTS = 3
_NEAR_BREAK_EVEN = 0.2, 0.8  # one module's reliability at the end of the mission


class RunAccount(CampaignAccount):
    kind = "Reliability report"
    order = Question.MISSION, Question.WEAKNESS, Question.PROTECTION, Question.COST

    def __init__(self, folder: Path, stored: Json, result: RunRecord, system: SystemRecord) -> None:
        super().__init__(folder, stored, result, system)
        self.result, self.system, self._conditions = result, system, Conditions.of(result)
        self.is_control = system not in result.compared()

    @classmethod
    def of_each_scheme(cls, folder: Path, stored: Json) -> list["RunAccount"]:
        result = from_json(RunRecord, stored, str(folder / RESULT))
        return [cls(folder, stored, result, system) for system in result.systems]

    def sentences(self) -> list[str]:
        return [
            self._chance(),
            lifetimes.formula_sentence(self.system, self.result),
            *single_faults.coverage_sentences(self.system),
            self._against_one_module(),
        ]

    def _chance(self) -> str:
        if not outruns_trials(self.system, self._conditions, self._conditions.mission):
            return lifetimes.chance_sentence(self.system, self.result)
        return (
            f"{setting.protected(self.result, self.scheme)} fails within {duration(self._conditions.mission)} with "
            f"probability {interval(self.system.figures.unreliability)}: the trials were stopped too early to say more."
        )

    def _against_one_module(self) -> str:
        if self.system.figures.model == "simplex":
            return ""
        own = self.system.figures.unreliability
        control = next((other for other in self.result.systems if other.scheme == "simplex"), None)
        if control is None:  # this is no measurement, so it gives no ratio
            struck = -math.expm1(-self._exposure())
            worse = ", so the scheme makes matters worse" * (
                own.low > struck and not self.result.setup.common_mode
            )
            return f"The design alone, if every fault were fatal to it, would fail with probability {number(struck)}{worse}."
        alone = control.figures.unreliability
        if own.high < alone.low:
            ratio = alone.measured / own.measured if own.measured else alone.low / own.high
            change = f"{'over ' * (not own.measured)}{number(ratio)} times as often as under the scheme"
        elif own.low > alone.high:
            change = "so the scheme makes matters worse"
        else:
            change = "which the trials cannot tell from the scheme's"
        return f"The design alone fails with probability {figure(alone)}, {change}."

    def evidence(self) -> dict[Evidence, str]:
        chance, kind = self.system.figures.unreliability, setting.kind_name(self.result.setup.fault_kind)
        span = interval(chance)
        found = figure(chance) + f" ({span})" * (" to " in span and chance.measured > 0)
        if outruns_trials(self.system, self._conditions, self._conditions.mission):
            found = span
        outdated = ", by an outdated method" * (self.result.unsettled_taken_as is None)
        mission, rate = duration(self._conditions.mission), self.settings()["fault rate"]
        return {Evidence.MISSION: f"{found} in {mission} of {kind} faults at {rate}{self.caveat()}{outdated}"}

    def settings(self) -> dict[str, str]:
        found = super().settings() | mission_settings(self.result.mission)
        found["unsettled faults"] = unsettled_setting(self.result.unsettled_taken_as)
        found["common-mode faults"] = percent(self.result.setup.common_mode)
        found |= {"clock period": f"{number(self.result.cycle_ns)} ns"} if self.result.cycle_ns else {}
        return found | (
            {"workload": "random stimulus that never repeats"} if self.result.fresh_inputs else {}
        )

    def alarms(self) -> list[str]:
        return super().alarms() + [setting.OUTDATED] * (self.result.unsettled_taken_as is None)

    def answers(self) -> dict[Question, Answer]:
        figures, confidence = self.system.figures, percent(self.result.setup.confidence)
        rows = lifetimes.quantity_rows(figures, self.result.mission.target)
        mission = [
            *self._curves([self.system]),
            Table(["", "measured", f"{confidence} interval", "textbook formula"], rows, [1, 2, 3]),
            *paragraph(lifetimes.doubt_sentences(self.system, self.result)),
            Text(lifetimes.method_sentence(self.system), "aside"),
        ]
        kills = [*self.weakest_places(), *self._failed_lifetimes(), self.next_step()]
        return self.scheme_answers() | {
            Question.MISSION: Answer(self._chance(), mission),
            Question.WEAKNESS: Answer(self._single_faults(), kills),
        }

    def _curves(self, systems: list[SystemRecord]) -> list[Block]:
        caption = "A band may be thinner than its line."
        if any(outruns_trials(own, self._conditions, REACH * self._conditions.mission) for own in systems):
            caption += " A curve ends where more faults may have come than the trials were given."
        paint = overall_figures(replace(self.result, systems=systems))["curves"]
        return [Picture("curves", paint, "The probability of having failed, over time", caption)]

    def _single_faults(self) -> str:
        count, kind = failures(self.summary.outcomes), setting.kind_name(self.result.setup.fault_kind)
        drawn = f"Of {self.summary.faults:,} single {kind} faults drawn at random"
        if count:
            return f"{drawn}, {count:,} failed it alone. {self.culprit()}".strip() + self.caveat_sentence()
        together = " It failed where several came together." * bool(
            self.system.figures.unreliability.measured
        )
        return f"{drawn}, none failed it alone.{together}{self.caveat_sentence()}"

    def _failed_lifetimes(self) -> list[Block]:
        distinct = {tuple(own.last_faults): own for own in reversed(self.system.failed_lifetimes)}
        named = [own for own in self.system.failed_lifetimes if own in distinct.values()]
        trials = self.system.tried.failing_trials
        scheme = ["--scheme", self.scheme] * (len(self.result.systems) > 1)
        if not named:  # an earlier release stored no names
            commands = [self.replay(trial, *scheme) for trial in trials]
            opening = Text(
                "These lifetimes failed after the fewest faults. Each command names the faults of one."
            )
            return [opening, Commands(commands)] * bool(trials)
        return [
            Text("These simulated lifetimes failed after the fewest faults."),
            Table(
                ["trial", "outcome", "site", "source", "fault", "pass", "cycle"],
                [row for lifetime in named for row in _fault_rows(lifetime)],
                [5, 6],
            ),
            Text(
                "The workload is run again and again, and a fault strikes in one cycle of one such pass. "
                "To see a trial as a waveform, give its number:",
                "aside",
            ),
            Commands([self.replay(named[0].trial, *scheme)]),
        ]

    def details(self) -> list[Section]:
        outcomes = self.outcomes(f"Of {self.summary.faults:,} single faults, drawn by their rates.")
        if coverage := self.summary.diagnostic_coverage:
            meaning = "That is detected faults over detected and silent ones, without false alarms."
            outcomes.append(Text(f"Diagnostic coverage is {share(coverage)}. {meaning}"))
        figures = self.system.figures
        terms = [(TITLES[name], lifetimes.cause_meaning(name, figures)) for name in figures.terms()]
        caption = "Green spares the system, and red kills it."
        formula: list[Block] = [
            Text(
                "The textbook formula takes every fault as fatal to its module for good, and the voter as perfect."
            ),
            Picture("ledger", self.painters["ledger"], "From the formula to the measurement", caption, terms),
        ]
        return [
            Section("outcomes", "What single faults do", outcomes),
            Section("formula", "Against the textbook formula", formula),
        ]

    def _crossover(self) -> list[Section]:
        """Only where the mission is long enough for redundancy to do harm."""
        least, most = _NEAR_BREAK_EVEN
        paint = overall_figures(self.result).get("crossover")
        if not paint or not least <= math.exp(-self._exposure()) <= most:
            return []
        caption = "Time runs from right to left. Below the diagonal, one module alone would do better."
        picture = Picture("crossover", paint, "The system against one module", caption)
        return [Section("crossover", "Where redundancy stops paying", [picture])]

    def _exposure(self) -> float:
        return self._conditions.exposure(self._conditions.mission)

    def page(self) -> Page:
        """Of the whole run, whichever scheme this account is of."""
        if len(self.result.systems) == 1:
            lead, *rest = said = self.sentences()
            return self.framed(
                [Text(lead, "lead"), *paragraph(rest)], self.sections(said) + self._crossover()
            )
        header, rows = lifetimes.comparison_rows(self.result)
        answer = [
            Text(lifetimes.ranking_sentence(self.result), "lead"),
            Table(header, rows, range(1, len(header))),
        ]
        comparison = self._curves(self.result.systems)
        if len(self.result.systems) >= _FEWEST_DOTS:
            caption = "A line is the interval, and a triangle only an upper bound."
            comparison.insert(
                0, Picture("costs", overall_figures(self.result)["costs"], "Risk against cost", caption)
            )
        sections = [Section("comparison", "The schemes compared", comparison), *self._crossover()]
        for place, system in enumerate(self.result.compared(), 1):
            own = RunAccount(self.folder, self.stored, self.result, system)
            blocks = [*paragraph(said := own.sentences()), *as_subsections(own.sections(said))]
            drawn_above = [block for block in blocks if isinstance(block, Picture) and block.name == "curves"]
            blocks.remove(*drawn_above)
            sections.append(Section(f"scheme-{place}", f"Under {system.scheme}", blocks))
        return self.framed(answer, sections)

    def assumptions(self) -> list[str]:
        conditions, setup = self._conditions, self.result.setup
        rate = f"{number(conditions.rate)}/h ({number(conditions.rate * 1e9)} FIT)"
        outside = "are taken as fault-free" if setup.perfect_voter else "fail at the same rate for each site"
        law = (
            "at a constant rate"
            if conditions.shape == 1
            else f"by a Weibull law of shape {conditions.shape:g}"
        )
        common = (
            f"A further {percent(setup.common_mode)} of the rate strikes all modules alike."
            if setup.common_mode
            else "No fault strikes several modules at once."
        )
        return [
            f"The fault rate of {rate} is an input, not a finding. It is one module's, spread evenly over its sites; "
            f"any voter and switch {outside}.",
            f"Faults arrive independently, {law}. {common}",
            f"Scrubbing restores all state every {duration(conditions.refresh)}."
            if conditions.refresh
            else "No state is scrubbed from outside.",
            "Nothing is repaired."
            if conditions.repair is None
            else f"Modules are repaired one at a time, at {number(conditions.repair)}/h.",
            f"Intervals hold with {percent(conditions.confidence)} confidence. They cover sampling error, "
            + "and the unsettled faults, " * (self.result.unsettled_taken_as == "worst")
            + "but not any error in these assumptions.",
            *super().assumptions(),
        ]


def _fault_rows(lifetime: FailedLifetime) -> list[list[Cell]]:
    rows: list[list[Cell]] = [
        [
            Code(own.site),
            Code(own.source),
            setting.kind_name(own.kind),
            f"{own.workload_pass:,}",
            f"{own.cycle:,}",
        ]
        for own in lifetime.last_faults
    ]
    if earlier := lifetime.faults - len(rows):
        rows.insert(0, [f"{earlier:,} earlier, and then:", "", "", "", ""])
    return [[str(lifetime.trial), lifetime.outcome, *rows[0]], *(["", "", *row] for row in rows[1:])]


def mission_settings(mission: Mission) -> dict[str, str]:
    rates = [
        f"{number(24 * own.per_hour / own.count, AS_GIVEN)}/bit/d"
        if own.unit == "bit"
        else f"{number(1e9 * own.per_hour, AS_GIVEN)} FIT a module"
        for own in mission.rates
    ]
    if all(own.unit == "bit" for own in mission.rates):  # equal rates for each bit are one rate
        rates = [*dict.fromkeys(rates)]
    return {
        "fault rate": " and ".join(rates) or f"{number(1e9 * mission.rate_per_hour, AS_GIVEN)} FIT a module",
        "mission": duration(mission.mission_hours),
        "scrubbing": f"every {duration(mission.refresh_hours)}" if mission.refresh_hours else "none",
        "repair": f"at {number(mission.repair_per_hour, AS_GIVEN)}/h" if mission.repair_per_hour else "none",
        "Weibull shape": f"{mission.weibull_shape:g}",
    }


def unsettled_setting(taken_as: str | None) -> str:
    return "counted against the design" if taken_as == "worst" else "taken as harmless"
