"""Results in plain words, shared by the terminal and the report."""

from typing import Any

from ..analysis.ledger import MEANINGS

Json = dict[str, Any]

OUTCOME_MEANINGS = {
    "silent": "a wrong output that nothing flagged as invalid",
    "stopped": "the system stopped itself safely",
    "corrected": "flagged, and the outputs stayed right",
    "latent": "unflagged, and still in the state at the end",
    "masked": "no effect under this workload",
}


def number(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e7 else f"{value:.5g}"


def interval(quantity: Json) -> str:
    low, high = number(quantity["low"]), number(quantity["high"])
    return f"at least {low}" if quantity["high"] is None else f"{low} to {high}"


def percent(share: float) -> str:
    return f"{100 * share:.4g}%"


def design_line(result: Json) -> str:
    design, workload = result["design"], result["workload"]
    return (
        f"{design['name']}: {design['gates']:,} gates, {design['flip_flops']:,} flip-flops; "
        f"{workload['cycles']:,} cycles of {workload['stimulus']} stimulus"
    )


def faults_line(result: Json) -> str:
    voter = "voter and switch fault-free" if result["perfect_voter"] else "voter and switch included"
    if "rate_per_hour" not in result:
        return f"{result['fault_kind']} faults, {voter}"
    extras = [f"Weibull shape {result['weibull_shape']:g}"] * (result["weibull_shape"] != 1)
    extras += [f"{percent(result['common_mode'])} common mode"] * bool(result["common_mode"])
    extras += [f"repair at {number(result['repair_per_hour'])}/h"] * bool(result["repair_per_hour"])
    return (
        f"{result['fault_kind']} faults at {number(result['rate_per_hour'])}/h a module, "
        f"over {number(result['mission_hours'])} h, {', '.join([*extras, voter])}"
    )


def verdict_sentence(system: Json) -> str:
    quantity, scheme = system["unreliability"], system["scheme"]
    formula = (
        "3R^2 - 2R^3"
        if system["model"] == "tmr" and "deaths" in system["evidence"]
        else f"its formula ({system['model']})"
    )
    if quantity["measured"] == 0:
        chance = f"No trial of {scheme} failed; its chance of failing in the mission is at most {number(quantity['high'])}."
    else:
        chance = f"{scheme} fails during the mission with probability {number(quantity['measured'])}."
    if system["verdict"] == "agrees":
        return f"{chance} That agrees with {formula}."
    sign = 1 if system["verdict"] == "worse" else -1
    terms = {name: value for name, value in system["ledger"].items() if name != "sampling"}
    cause = max(terms, key=lambda name: sign * terms[name])
    return (
        f"{chance} That is {system['verdict']} than the {number(quantity['formula'])} of {formula}. "
        f"The main reason: {MEANINGS[cause]}."
    )


def ledger_rows(system: Json) -> list[tuple[str, str, str]]:
    quantity = system["unreliability"]
    terms = [(name, f"{value:+.4g}", MEANINGS[name]) for name, value in system["ledger"].items() if value]
    return [
        ("formula", number(quantity["formula"]), ""),
        *terms,
        ("measured", number(quantity["measured"]), ""),
    ]


def quantity_rows(system: Json) -> list[tuple[str, str, str, str]]:
    labels = {"unreliability": "unreliability", "mttf_hours": "MTTF, hours"}
    if system["unsafety"]["measured"] != system["unreliability"]["measured"]:
        labels["unsafety"] = "unsafe failure"
    labels |= {name: name for name in ("unavailability", "performability") if name in system}
    return [
        (label, number(system[key]["measured"]), interval(system[key]), number(system[key]["formula"]))
        for key, label in labels.items()
    ]


def method_sentence(system: Json) -> str:
    plan, deaths = system["plan"], system["evidence"].get("deaths")
    if deaths is None:
        return f"Tried: {plan['trials']:,} cycles from a first fault to full repair, with failure biasing."
    depth, alive = plan["enumerated_faults"], deaths["trials"] - sum(deaths["sampled"])
    every = {0: "", 1: "every single fault, and "}.get(depth, f"every sequence of {depth} faults, and ")
    survivors = (
        f" {alive:,} were still alive after {plan['most_faults']} faults, so the MTTF is only a lower bound."
    )
    return f"Tried: {every}{plan['trials']:,} random lifetimes." + survivors * bool(alive)


def inject_sentence(result: Json) -> str:
    outcomes, faults = result["outcomes"], result["faults"]
    tried = f"{faults:,}" if faults == result["possible_faults"] else f"{faults:,} sampled"
    stopped = f", and {outcomes['stopped']:,} a safe stop" if outcomes["stopped"] else ""
    return f"Of {tried} single faults in {result['scheme']}, {outcomes['silent']:,} gave a wrong output{stopped}."


def outcome_rows(result: Json) -> list[tuple[str, str, str, str]]:
    def share(name: str) -> str:
        measured, low, high = (percent(result["shares"][name][key]) for key in ("measured", "low", "high"))
        return measured if result["faults"] == result["possible_faults"] else f"{measured} ({low} to {high})"

    return [
        (name, f"{count:,}", share(name), OUTCOME_MEANINGS[name])
        for name, count in result["outcomes"].items()
    ]


def assumptions(result: Json) -> list[str]:
    return [
        *result["notes"],
        "Clocks, resets and the wires ahead of the fan-out to replicas are fault-free.",
        "The figures hold for this workload: a fault that it never exercises counts as harmless.",
    ]


def comparison_rows(result: Json) -> tuple[list[str], list[list[str]]]:
    header = [
        "scheme",
        "unreliability",
        "unsafe",
        "MTTF, h",
        f"h to R={result['target']:g}",
        "gates",
        "flip-flops",
        "depth",
    ]

    def figure(quantity: Json) -> str:
        if quantity["measured"] is None:
            return f"> {number(quantity['low'])}"
        return number(quantity["measured"]) if quantity["measured"] else f"< {number(quantity['high'])}"

    quantities = "unreliability", "unsafety", "mttf_hours", "mission_time_hours"
    return header, [
        [system["scheme"], *(figure(system[key]) for key in quantities)]
        + [f"{system[key]:,}" for key in ("gates", "flip_flops", "logic_depth")]
        for system in result["systems"]
    ]


def parameter_rows(system: Json) -> list[tuple[str, str, str]]:
    """What single faults showed, for a `run` system or an `inject` result."""
    labels = {
        "coverage": "coverage",
        "detection_latency_cycles": "detection latency, cycles",
        "recovery_cycles": "recovery time, cycles",
        "glitch_cycles": "glitch cycles",
    }
    found = {label: system["parameters"][key] for key, label in labels.items() if system["parameters"][key]}
    rows = [(label, number(quantity["measured"]), interval(quantity)) for label, quantity in found.items()]
    if "prediction" in system:
        predicted = system["prediction"]["unreliability"]
        rows.append(("voter and switch, per module", number(system["parameters"]["switch_size"]), ""))
        rows.append(("unreliability that these predict", number(predicted["predicted"]), interval(predicted)))
        rows += [("best number of spares", str(system["best_spares"]), "")] * (
            system["best_spares"] is not None
        )
    return rows
