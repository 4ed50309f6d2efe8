"""A program written against a release keeps working. Lines are added to the list at a release, and never removed."""

import outvote.sim
from public_surface import released, surface

RELEASED = released()


def test_every_released_name_argument_and_flag_is_still_there():
    assert sorted(RELEASED - surface()) == []


def test_a_name_that_goes_is_missed(monkeypatch):
    monkeypatch.setattr(outvote.sim, "__all__", [name for name in outvote.sim.__all__ if name != "replay"])
    assert {"outvote.sim.replay", "outvote.sim.replay(trial at 1)"} <= RELEASED - surface()
