"""All that follows from a Markov chain."""

from collections.abc import Callable, Mapping
from typing import Any

from ..chance import Chance
from ..errors import Undefined
from ..markov import MarkovChain
from ..units import HOURS_PER_YEAR
from .given import Given, Missing
from .lifetime import mission_time
from .model import Model, Rule
from .parameters import TIME, Parameter

Build = Callable[[Given], MarkovChain]


def first_failure_rules(build: Build, clock: str = "t") -> dict[str, Rule]:
    def survival(given: Given) -> Chance:
        return Chance(*given.once(build)._up_and_down(given[clock], absorbing=True)).settled()

    def mission(given: Given) -> float:
        chain = given.once(build)
        return mission_time(lambda t: Chance(*chain._up_and_down(t, absorbing=True)), given.chance("target"))

    def failure_modes(given: Given) -> dict[str, float]:
        if len(given.once(build).failed) < 2:
            raise Missing
        return {str(state): chance for state, chance in given.once(build).failure_modes().items()}

    return {
        "reliability": lambda given: given.once(survival).up,
        "unreliability": lambda given: given.once(survival).down,
        "mttf": lambda given: given.once(build).mttf(),
        **({"mission_time": mission} if clock == "t" else {}),
        "failure_modes": failure_modes,
    }


def availability_rules(build: Build, clock: str = "t") -> dict[str, Rule]:
    def sides(given: Given) -> Chance:
        return Chance(*given.once(build)._up_and_down(_moment(given, clock), absorbing=False)).settled()

    def downtime(given: Given) -> float:
        if clock != "t":
            raise Missing
        return HOURS_PER_YEAR * given.once(build).unavailability()

    return {
        "availability": lambda given: given.once(sides).up,
        "unavailability": lambda given: given.once(sides).down,
        "downtime_hours_per_year": downtime,
    }


def state_rules(build: Build, clock: str = "t", *, steady: bool) -> dict[str, Rule]:
    return {
        "states": lambda given: [str(state) for state in given.once(build).states],
        "distribution": lambda given: given.once(build).distribution(given[clock]),
        **({"steady_state": lambda given: given.once(build).steady_state()} if steady else {}),
    }


def reward_rules(build: Build, name: str, rewards: Rule, clock: str = "t") -> dict[str, Rule]:
    """The rate at the given time or else in the long run, and the total up to that time or else to failure."""

    def until_failure(given: Given) -> float:
        if not given.once(build).failed:
            raise Missing
        try:
            return given.once(build).accumulated_reward(rewards(given))
        except Undefined:  # the MTTF already says so
            raise Missing from None

    return {
        name: lambda given: given.once(build).reward(rewards(given), _moment(given, clock)),
        f"{name}_accumulated": lambda given: given.once(build).accumulated_reward(
            rewards(given), given[clock]
        ),
        f"{name}_until_failure": until_failure,
    }


def chain_forms(build: Build, rewards: Mapping[str, Rule]) -> Rule:
    def forms(given: Given) -> dict[str, Any]:
        from ..symbolic import chain_forms

        return chain_forms(build(given), {name: earned(given) for name, earned in rewards.items()})

    return forms


def chain_model(
    name: str,
    summary: str,
    example: str,
    parameters: dict[str, Parameter],
    build: Build,
    *,
    repairable: bool = True,
    rules: dict[str, Rule] | None = None,
    rewards: dict[str, Rule] | None = None,
) -> Model:
    rewards = rewards or {}
    every = (availability_rules(build) if repairable else {}) | first_failure_rules(build) | (rules or {})
    for reward, earned in rewards.items():
        every |= reward_rules(build, reward, earned)
    every |= state_rules(build, steady=repairable)
    return Model(
        name, summary, example, parameters | TIME, every, chain_forms(build, rewards), build, rewards
    )


def _moment(given: Given, clock: str) -> Any:
    return None if clock not in given else given[clock]  # noqa: SIM401 - Given has no get
