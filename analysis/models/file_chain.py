"""The [chain] and [rewards] tables of a model file."""

import re
from collections.abc import Mapping
from typing import Any

from .. import chain_graph
from ..discrete import DiscreteChain
from ..errors import ModelError, suggestion
from ..markov import MarkovChain
from .chain_rules import availability_rules, chain_forms, first_failure_rules, reward_rules, state_rules
from .file_fields import Formula, identifier, label, labels, located, table
from .given import Given
from .model import Model, Rule
from .parameters import TIME, Parameter, probability, rate, real
from .repaired import STEPS

# A reward's name becomes a key of the result, beside these.
_RESULT_KEYS = (
    "format command command_line model title inputs versions undefined sweep symbolic files time_unit source_sha256 laplace "
    "reliability unreliability mttf mission_time failure_modes availability unavailability downtime_hours_per_year "
    "parameter values states distribution steady_state reliability_laplace availability_at_t"
)


def chain_from(name: str, title: str, parameters: dict[str, Parameter], document: Mapping[str, Any]) -> Model:
    chain = table(document["chain"], "[chain]", ("time", "start", "failed", "transitions"))
    if chain.get("time", "continuous") not in ("continuous", "discrete"):
        raise ModelError('time in [chain] must be "continuous" or "discrete".')
    discrete = chain.get("time") == "discrete"
    lines = chain.get("transitions")
    if not isinstance(lines, list) or not lines:
        raise ModelError('[chain] needs transitions, a list like ["up -> down: lambda", "down -> up: mu"].')
    moves = [_transition(line, discrete, name, parameters) for line in lines]
    states = dict.fromkeys(state for source, target, _ in moves for state in (source, target))

    def known(state: str, role: str) -> str:
        if state not in states:
            raise ModelError(f"The {role} state {state!r} is in no transition. {suggestion(state, states)}")
        return state

    first = chain.get("start", moves[0][0])
    shares = first if isinstance(first, dict) else {label(first, "start"): 1}
    start = {
        known(state, "start"): probability(share, f"start of {state!r}") for state, share in shares.items()
    }
    failed = [known(state, "failed") for state in labels(chain.get("failed", []), "failed")]
    _check_reachable(
        MarkovChain(((source, target, 1) for source, target, _ in moves), start=start, failed=failed)
    )

    def build(given: Given) -> MarkovChain:
        transitions = [
            (source, target, given.number(formula.value(given))) for source, target, formula in moves
        ]
        with located(name):
            return (DiscreteChain if discrete else MarkovChain)(transitions, start=start, failed=failed)

    def earnings(reward: str, amounts: Any) -> Rule:
        formulas = {
            known(state, "reward"): Formula.of(
                x, real, "the reward", f"{reward} of {state!r}", parameters
            ).within(name)
            for state, x in table(amounts, f"[rewards.{reward}]").items()
        }
        return lambda given: {
            state: given.number(formula.value(given)) for state, formula in formulas.items()
        }

    clock = "steps" if discrete else "t"
    repairable = any(source in failed and source != target for source, target, _ in moves)
    rules = availability_rules(build, clock) if repairable else {}
    rules |= first_failure_rules(build, clock) if failed else {}
    rewards = {}
    for reward, amounts in table(document.get("rewards", {}), "[rewards]").items():
        rewards[reward] = earnings(reward, amounts)
        more = reward_rules(build, reward, rewards[reward], clock)
        rules |= {
            identifier(key, "reward", [*_RESULT_KEYS.split(), *rules]): rule for key, rule in more.items()
        }
    rules |= state_rules(build, clock, steady=repairable or not failed)
    every = parameters | (STEPS if discrete else TIME)
    return Model(name, title, "", every, rules, chain_forms(build, rewards), build, rewards, frozenset({"t"}))


def _transition(
    line: Any, discrete: bool, name: str, parameters: Mapping[str, Parameter]
) -> tuple[str, str, Formula]:
    parts = re.split(r"->|:", line) if isinstance(line, str) else []
    place = f"transition {str(line)[:60]!r}"
    if len(parts) != 3 or ":" not in line.partition("->")[2]:
        raise ModelError(f'Cannot read {place}. Write it like "up -> down: 2 * lambda".')
    with located(place):
        source, target = label(parts[0], "its source"), label(parts[1], "its target")
        if source == target and not discrete:
            raise ModelError(
                'A state has no rate to itself. For probabilities a step, set time = "discrete".'
            )
    read, what = (probability, "the probability") if discrete else (rate, "the rate")
    return source, target, Formula.of(parts[2], read, what, place, parameters).within(name)


def _check_reachable(outline: MarkovChain) -> None:
    sources = [place for place, state in enumerate(outline.states) if outline.start.get(state)]
    reached = set(chain_graph.reachable(outline._successors(), sources))
    for place, state in enumerate(outline.states):
        if state in outline.failed and place not in reached:
            raise ModelError(
                f"The failed state {state!r} cannot be reached from the start. Add a transition to it."
            )
