"""One trial on a bitstream again, as a story and a waveform."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...netlist.core import bits
from ...sim.campaign.run_folder import RESULT, open_result
from ...sim.engines.lanes.engine import Tracer
from ...sim.records.stored_form import Json
from ...sim.replaying.passes import Passes
from ...sim.replaying.stored_trial import COMPARED, StoredTrial
from ...sim.replaying.waveform import gather_words, port_bits, writing_waveform
from ...sim.single_faults.trials import OUTCOMES
from ...sim.storage.in_use import keeping_locks, lock_for_reading
from .bench import ChipBench
from .campaign import CONFIG, stored_bench
from .chip import Stored, Upset
from .injecting import chosen_upsets
from .lifetimes import Lap, Lifetimes, first_cycle_in_service
from .records import BitsRecord, MissionRecord, bitstream_record
from .single_bits import first_error, try_bits


@keeping_locks()
def replay_bits(folder: Path, trial: int, out: Path | None) -> Json:
    lock_for_reading(folder)
    record = bitstream_record(open_result(folder), str(folder / RESULT))
    trials = record.trials if isinstance(record, MissionRecord) else record.summary.faults
    target = StoredTrial(folder, trial, range(trials), out)
    story = _Story(stored_bench(folder, record))
    found = (
        story.of_lifetime(record, trial) if isinstance(record, MissionRecord) else story.of_bit(record, trial)
    )
    if isinstance(record, BitsRecord):
        target.compare_with_table(found, ("site", *COMPARED))
    passes = Passes(record.setup.workload.cycles, story.first_cycle)
    words = gather_words(story.columns)
    with writing_waveform(target.waveform_file, words, story.first_cycle, record.cycle_ns) as waveform:
        for number, table in enumerate(story.tables):
            waveform.add(passes, story.first_cycle + number * len(table), table)
    found |= {"story": story.events, "passes": len(story.tables)}
    found |= {"cycles": record.setup.workload.cycles, "cycle_ns": record.cycle_ns}
    return target.finish(record.scheme, found)


def _described(upset: Upset | Stored) -> str:
    if isinstance(upset, Stored):
        return f"{upset.name} is upset."
    doubt = f" That is not certain ({upset.doubt}), so this is one reading of it." * bool(upset.doubt)
    return (
        f"The bit {upset.site} flips ({upset.resource}: {upset.effect}), which disturbs {upset.cell}.{doubt}"
    )


class _Story:
    def __init__(self, bench: ChipBench) -> None:
        self._bench, chip, gates = bench, bench.chip, bench.chip.gates
        self._outputs = port_bits("", gates.outputs, bits(gates.outputs))
        named = {f"outputs.{name}": net for name, net in self._outputs.items()} | port_bits(
            "inputs.", gates.inputs, bits(gates.inputs)
        )
        named |= {"status.valid": chip.valid, "status.failed": chip.failed}
        named |= {f"status.dissent[{lane}]": net for lane, net in enumerate(chip.dissent)}
        named |= {f"flip_flops.{bit.name}": bit.flop for bit in chip.stored if not bit.name.endswith("]")}
        self._nets = list(named.values())
        self.columns = {
            name: column
            for column, name in enumerate([*named, *(f"expected.{name}" for name in self._outputs)])
        }
        self.tables: list[np.ndarray] = []
        self.events: list[Json] = []
        self.first_cycle = 0

    def of_bit(self, record: BitsRecord, trial: int) -> Json:
        bench, self.first_cycle = self._bench, record.at or 0
        upset = chosen_upsets(bench, record.sample)[trial]
        table = try_bits(bench, [upset], record.at)
        rewired = bench.rewired(reading := [upset.readings[table.worst[0]]])
        events, state = rewired.events(reading), bench.state_at(self.first_cycle)
        if record.at is None and len(bench.power_up):
            state = Tracer(rewired.gates, [], rewired.injectable).trace(
                bench.power_up, bench.initial, events
            )[1]
        self._lap(Lap(rewired, events, state, upset, self.first_cycle))
        found = {
            "site": upset.site,
            "kind": CONFIG,
            "cycle": self.first_cycle,
            "outcome": OUTCOMES[table.outcome[0]],
        }
        found |= {"first_error_cycle": first_error(table.first_error[0]), "uncertain": upset.doubt.value}
        return found | {"class": upset.cause.value if table.fatal[0] else None}

    def of_lifetime(self, record: MissionRecord, trial: int) -> Json:
        bench, self.first_cycle = self._bench, first_cycle_in_service(self._bench)
        upsets, rates = bench.chip.upsets, [rate.per_hour / rate.count for rate in record.mission.rates]
        lifetimes = Lifetimes(
            bench, try_bits(bench, upsets, self.first_cycle), (rates[0], sum(rates[1:])), record.most_faults
        )

        way = int(lifetimes.follow(np.array([trial])).argmin())
        faults = int(lifetimes.follow(np.array([trial]), [way], self._lap)[0, 0])
        wrong = any(event["event"] == "failure" for event in self.events)
        outcome = "survived" if faults > record.most_faults else "silent" if wrong else "stopped"
        return {"outcome": outcome, "faults": min(faults, record.most_faults)}

    def _tell(self, cycle: int, event: str, text: str) -> None:
        number, lap = len(self.tables), self._bench.workload.cycles - self.first_cycle
        self.events.append(
            {
                "pass": number,
                "cycle": cycle,
                "elapsed_cycles": number * lap + cycle,
                "event": event,
                "text": text,
            }
        )

    def _lap(self, lap: Lap) -> None:
        bench, start, width = self._bench, self.first_cycle, len(self._outputs)
        events = lap.events._replace(start=lap.events.start - start * (lap.events.start > 0))
        trace = Tracer(lap.rewired.gates, self._nets, lap.rewired.injectable).trace(
            bench.workload.first[start:], lap.state, events
        )[0]
        expected = bench.expected[start:, :width]
        told = [] if lap.site is None else [(lap.cycle, "fault", _described(lap.site))]
        for lane in range(len(bench.chip.dissent)):
            text = f"replica{lane} is outvoted."
            if all(event["text"] != text for event in self.events):
                told += [
                    (start + cycle, "dissent", text)
                    for cycle in _first(trace[:, self.columns[f"status.dissent[{lane}]"]])
                ]
        differs = (trace[:, :width] != expected) & (trace[:, [self.columns["status.valid"]]] > 0)
        for cycle in _first(differs.any(axis=1)):
            place = int(differs[cycle].argmax())
            told.append(
                (
                    start + cycle,
                    "failure",
                    f"{list(self._outputs)[place]} is {trace[cycle, place]}, and should be {expected[cycle, place]}.",
                )
            )
        told += [
            (start + cycle, "stop", "The system stops itself.")
            for cycle in _first(trace[:, self.columns["status.failed"]])
        ]
        for event in sorted(told, key=lambda event: event[0]):
            self._tell(*event)
        self.tables.append(np.hstack([trace, expected]))


def _first(column: np.ndarray) -> Sequence[int]:
    return np.flatnonzero(column)[:1].tolist()
