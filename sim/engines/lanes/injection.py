"""Turn fault events into the kernel's toggles and patches, so that only nets with faults pay for masks."""

from typing import NamedTuple

import numpy as np

from ..bitplanes import Indices
from ..interface import NEVER, Action, Events
from .program import MASKS_PER_PATCH, UNUSED, Program


class Injection(NamedTuple):
    toggles: Indices
    patches: Indices
    batch_starts: Indices  # [batch, (toggle, patch)], and one more row for the end
    most_patches: int
    faulty_share: float  # of the blocks of all batches, those with a patch
    inverts: bool  # some patch does more than hold its net low or high


def in_order_of_faults(position: Indices, events: Events, trials: int) -> Indices:
    """The trials, such that a batch has few faulty blocks: those with one fault or none, then those with more."""
    lasting = events.action != Action.UPSET
    trial, latest = events.trial[lasting], np.zeros(trials, np.int64)
    np.maximum.at(latest, trial, position[events.net[lasting]] + 1)
    return np.lexsort((latest, np.bincount(trial, minlength=trials) > 1))


def plan_injection(
    program: Program, events: Events, width: int, batches: int, start: int, cycles: int
) -> Injection:
    upset = events.action == Action.UPSET
    begin, end = events.start - start, events.stop - start
    due = (begin < cycles) & np.where(upset, begin >= 0, end > np.maximum(begin, 0))
    keep = due & (program.step_of[events.net] != UNUSED)
    trial, net, action, upset, begin, end = (a[keep] for a in (*events[:3], upset, begin, end))
    batch, lane = np.divmod(trial, width)
    slot = program.slot_of[net]

    lasting, steps = np.flatnonzero(~upset), len(program.steps)
    keys = (batch[lasting] * steps + program.step_of[net[lasting]]) * program.slot_count + slot[lasting]
    keys, example, patch = np.unique(keys, return_index=True, return_inverse=True)
    patch_batch, within = np.divmod(keys, steps * program.slot_count)
    columns = *np.divmod(within, program.slot_count), program.site_of[net[lasting[example]]]
    patches, patch_starts = _by_batch(patch_batch, columns, batches)
    local = patch + batch[lasting] - patch_starts[batch[lasting]]
    slot[lasting] = program.slot_count + MASKS_PER_PATCH * local + action[lasting]

    ending = np.flatnonzero(~upset & (end < cycles))
    event = np.concatenate([np.arange(len(trial)), ending])
    cycle = np.concatenate([np.maximum(begin, 0), end[ending]])
    order = np.argsort(batch[event] * cycles + cycle, kind="stable")
    event, cycle = event[order], cycle[order]
    word = slot[event] * (width // 64) + (lane[event] >> 6)
    toggles, toggle_starts = _by_batch(batch[event], (cycle, word, 1 << (lane[event] & 63)), batches)
    starts = np.stack([toggle_starts, patch_starts], axis=1)
    most_patches = int(np.diff(patch_starts).max(initial=0))
    block = program.block_of_step[columns[0]]
    faulty = np.count_nonzero((np.diff(block, prepend=0) | np.diff(patch_batch, prepend=0)) * block)
    faulty_share = float(faulty / max(batches * len(program.blocks), 1))
    return Injection(
        toggles, patches, starts, most_patches, faulty_share, bool((action == Action.INVERT).any())
    )


def _by_batch(batch: Indices, columns: tuple[Indices, ...], batches: int) -> tuple[Indices, Indices]:
    """Rows already sorted by batch, with an end marker after each batch; and where each batch starts."""
    table = np.full((len(batch) + batches, len(columns)), NEVER, np.int64)
    places = np.arange(len(batch)) + batch
    for index, column in enumerate(columns):
        table[places, index] = column
    every = np.arange(batches + 1)
    return table, np.searchsorted(batch, every) + every
