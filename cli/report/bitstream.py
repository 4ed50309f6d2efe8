"""The account of `inject` and `run` on a bitstream."""

from functools import partial
from pathlib import Path

from ...analysis.plots.chip import MapTile, chip_map
from ...boards.configuration.records import BitsRecord, MissionRecord, bitstream_record
from ...sim.campaign.run_folder import RESULT
from ...sim.records.stored_form import Json
from ...sim.results.formatting import duration, figure, interval, percent
from ..wording import configuration
from .account import Account, Answer, Evidence, Question
from .campaign import workload_name
from .mission import mission_settings, unsettled_setting
from .parts import Block, Cell, Code, Commands, Picture, Section, Table, Text, paragraph

_PLACES = 8


class BitstreamAccount(Account):
    kind = "Configuration upset report"
    order = Question.MISSION, Question.WEAKNESS

    def __init__(self, folder: Path, stored: Json) -> None:
        self.result = bitstream_record(stored, str(folder / RESULT))
        super().__init__(folder, stored, self.result.scheme)

    def conditions(self) -> list[str]:
        return configuration.setting_lines(self.result)

    def sentences(self) -> list[str]:
        if isinstance(self.result, MissionRecord):
            return configuration.mission_sentences(self.result)
        return configuration.census_sentences(self.result)

    def evidence(self) -> dict[Evidence, str]:
        result = self.result
        sampled = isinstance(result, BitsRecord) and not result.summary.complete
        found = {Evidence.CONFIGURATION: f"{result.fatal_bits:,} critical bits{' in a sample' * sampled}"}
        if isinstance(result, MissionRecord):
            chance, mission = result.systems[0].unreliability, duration(result.mission.mission_hours)
            rate = self.settings()["fault rate"]
            found[Evidence.MISSION] = (
                f"{figure(chance)} ({interval(chance)}) in {mission} of upsets in the bitstream at {rate}"
            )
        return found

    def settings(self) -> dict[str, str]:
        result = self.result
        found = {
            "kind of fault": "configuration upsets",
            "workload": workload_name(result.setup),
            "board": result.board,
        }
        if isinstance(result, MissionRecord):
            found |= mission_settings(result.mission) | {
                "unsettled faults": unsettled_setting(result.unsettled_taken_as)
            }
        return found

    def answers(self) -> dict[Question, Answer]:
        result, (census, *doubts) = self.result, configuration.census_sentences(self.result)
        answers = {Question.WEAKNESS: Answer(census, [*paragraph(doubts), *self._critical_bits()])}
        if isinstance(result, MissionRecord):
            chance, *bounds = configuration.mission_sentences(result)
            header = ["", "measured", f"{percent(result.setup.confidence)} interval"]
            blocks = [
                *paragraph(bounds),
                Table(header, configuration.quantity_rows(result), [1, 2]),
                *self._tried(result),
            ]
            answers[Question.MISSION] = Answer(chance, blocks)
        return answers

    def _tried(self, result: MissionRecord) -> list[Block]:
        (system,) = result.systems
        survivors = system.deaths.worst.survivors
        alive = f", {survivors:,} of which outlived {result.most_faults} upsets" * bool(survivors)
        return [
            Text(f"Tried: every essential bit alone, and {result.trials:,} random lifetimes{alive}.", "aside")
        ]

    def _failed_lifetimes(self) -> list[Block]:
        if not isinstance(self.result, MissionRecord) or not self.result.systems[0].failing_trials:
            return []
        rows = [
            [str(own.trial), Code(own.site), own.effect, Code(own.cell)] for own in self.result.failing_upsets
        ]
        return [
            Text("These simulated lifetimes failed by upsets that added up."),
            Table(["trial", "bit", "what it changes", "in the cell"], rows),
            Commands(
                [self.replay(trial) for trial in self.result.systems[0].failing_trials[: 1 if rows else None]]
            ),
        ]

    def _critical_bits(self) -> list[Block]:
        result, census = self.result, self.result.configuration
        tiles = [MapTile(tile.x, tile.y, tile.replicas, tile.fatal_bits) for tile in census.tiles]
        caption = (
            "Each square is a tile, in the colour of the replica whose cells it holds. A disc grows with the tile's "
            "critical bits, and has the colour of most of them."
        )
        chip = Picture(
            "chip", partial(chip_map, tiles, [own.name for own in census.classes]), "The chip", caption
        )
        next_step = Text(f"To try next: {configuration.next_step(result)}", "advice")
        if not result.fatal_bits:
            return [*self._failed_lifetimes(), chip, next_step]
        header, places, numeric = configuration.weakest_table(result, _PLACES)
        rows: list[list[Cell]] = [
            [*row[:3], Code(own.site), *row[3:]]
            for row, own in zip(configuration.class_rows(result), census.classes, strict=True)
        ]
        titles = configuration.CLASS_HEADER
        replays = [
            f"{self.replay(own.trial)}  # {own.site}" for own in census.classes if own.trial is not None
        ]
        return [
            Table(header, [[Code(name), Code(source), bits] for name, source, bits in places], numeric),
            Table([*titles[:3], "for example", *titles[3:]], rows, [1, 2, 5]),
            Text(
                "The last column takes a remedy to remove its own bits and no others. Build again to measure it.",
                "aside",
            ),
            Commands(replays),
            *self._failed_lifetimes(),
            chip,
            next_step,
        ]

    def details(self) -> list[Section]:
        if not isinstance(self.result, BitsRecord):
            return []
        table = Table(
            ["outcome", "bits", "share", "meaning"], configuration.outcome_rows(self.result), [1, 2]
        )
        return [Section("outcomes", "What the essential bits do", [table])]

    def assumptions(self) -> list[str]:
        rate = "The upset rate is an input, not a finding. Upsets arrive independently, one bit at a time."
        return [
            *[rate] * isinstance(self.result, MissionRecord),
            *super().assumptions(),
            configuration.UNCHECKED,
            "The chip runs cycle by cycle. An upset that only slows a path is not seen.",
        ]
