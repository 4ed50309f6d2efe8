"""Check that run folders are of one design, and sort them by the circuit that each is really about."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ...netlist import InputError
from ...netlist.errors import listing
from ...sim.records.stored_form import Json
from ...sim.results.figures import scheme_options
from .account import Account

# What stays single under a scheme itself. Any other gap comes from options that a simulated scheme does not have.
_GAPS_OF_A_SCHEME = {"clocks", "resets", "inputs", "outputs", "status", "healing", "switch", "switch state"}
_STATUS_PORTS = {"valid", "dissent", "failed"}
_READING = "parameters", "defines"


@dataclass
class Version:
    """One circuit: the design with one set of parameters, under one scheme and one way of hardening."""

    title: str
    accounts: list[Account] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class _Key(NamedTuple):
    reading: str  # parameters, defines and diverse replicas
    scheme: tuple[str, tuple[tuple[str, str], ...]]
    verilog: str = ""  # the sha256 of the hardened file, if it is about one
    bitstream: str = ""  # or of a bitstream whose build is not among the folders
    on_top: bool = False  # a further scheme, or other parameters, on that hardened file


def versions_of(accounts: Sequence[Account]) -> list[Version]:
    writers = {
        own.stored["verilog_sha256"]: own for own in reversed(accounts) if "verilog_sha256" in own.stored
    }
    _require_one_design(accounts, writers)
    groups: dict[_Key, list[Account]] = {}
    for account in accounts:
        groups.setdefault(_key(account, accounts, writers), []).append(account)
    plain = [key for key, members in groups.items() if key.verilog and _is_only_the_scheme(members)]
    for key in plain:
        simulated = key._replace(verilog="")
        rivals = [other for other in plain if other._replace(verilog="") == simulated]
        if simulated in groups and len(rivals) == 1:
            groups[key] = sorted(groups[key] + groups.pop(simulated), key=accounts.index)
    order = sorted(groups, key=lambda key: accounts.index(groups[key][0]))
    return [_version(key, groups, writers) for key in order]


def _hashes(design: Json) -> set[str]:
    return {*design.get("files", {}).values(), *design.get("liberty", {}).values()}


def _writer_of(account: Account, writers: dict[str, Account]) -> Account | None:
    """The `harden` or `build` that wrote the file which this one read as its top module."""
    found = (writers[digest] for digest in sorted(_hashes(account.design)) if digest in writers)
    return next((own for own in found if own.name == account.name and own is not account), None)


def _same_source(one: Json, other: Json) -> bool:
    if one.get("netlist_sha256") and one.get("netlist_sha256") == other.get("netlist_sha256"):
        return True
    if one["name"] != other["name"] or _hashes(one) != _hashes(other):
        return False
    # Without files or an example's name, as for a component made in Python, a name proves nothing.
    return bool(_hashes(one)) or one.get("example", 1) == other.get("example", 2)


def _require_one_design(accounts: Sequence[Account], writers: dict[str, Account]) -> None:
    def source(account: Account) -> Json:
        return (_writer_of(account, writers) or account).design

    joined, rest = [accounts[0]], list(accounts[1:])
    for member in joined:
        alike = [
            own for own in rest if own.folder == member.folder or _same_source(source(own), source(member))
        ]
        joined += alike
        rest = [own for own in rest if own not in alike]
    if rest:
        first, other = accounts[0], rest[0]
        raise InputError(
            f"{first.folder} and {other.folder} are not of one design: {_mismatch(first, other)}"
        )


def _mismatch(one: Account, other: Account) -> str:
    files = [own.design.get("files", {}) for own in (one, other)]
    if one.name != other.name:
        return f"their top modules are {one.name} and {other.name}. Make a report of each."
    if changed := [name for name in files[0] if files[1].get(name, files[0][name]) != files[0][name]]:
        return f"{listing(changed)} changed between the two runs. Repeat the older one."
    if not all(files):
        return "no source files are recorded to compare, and their gates are not known to be the same."
    return (
        f"the first read {listing(files[0])}, and the second {listing(files[1])}, with other content. If one is the "
        "hardened file of the other, add the --out folder of the outvote harden that wrote it."
    )


def _reading(design: Json) -> str:
    given = (pair for option in _READING for pair in sorted(design.get(option, {}).items()))
    diverse = (
        f"diverse {own['name']} {min(_hashes(own), default='')[:6]}".strip()
        for own in design.get("diverse", [])
    )
    return ", ".join([*(f"{name}={value}" for name, value in given), *diverse])


def _key(account: Account, accounts: Sequence[Account], writers: dict[str, Account]) -> _Key:
    name, options = scheme_options(account.scheme)
    key, stored = _Key(_reading(account.design), (name, tuple(sorted(options.items())))), account.stored
    if "verilog_sha256" in stored:
        return key._replace(verilog=stored["verilog_sha256"])
    if "bitstream_sha256" in stored:
        build = build_of(account, accounts)
        return _key(build, accounts, writers) if build else key._replace(bitstream=stored["bitstream_sha256"])
    if writer := _writer_of(account, writers):
        written = _key(writer, accounts, writers)
        as_written = name == "simplex" and not key.reading
        return written if as_written else key._replace(verilog=written.verilog, on_top=True)
    return key


def build_of(account: Account, accounts: Sequence[Account]) -> Account | None:
    """That of the bitstream which this one is about."""
    digest = account.stored.get("bitstream_sha256")
    builds = (own for own in accounts if own.stored["command"] == "build" and own is not account)
    return next((own for own in builds if digest and own.stored.get("bitstream_sha256") == digest), None)


def _is_only_the_scheme(members: Sequence[Account]) -> bool:
    """Whether the file is known to be the whole design under the scheme, as `--scheme` simulates it."""
    # A build of the first release does not say which ports it copied.
    stored = next((own.stored for own in members if "copied_ports" in own.stored), None)
    if stored is None:
        return False
    gaps = stored["left_single" if stored["command"] == "build" else "unprotected"]
    outputs = {name for gap in gaps if gap["kind"] == "outputs" for name in gap["names"]}
    return (
        set(stored["copied_ports"].values()) <= outputs
        and set(stored["status_ports"]) == _STATUS_PORTS
        and {gap["kind"] for gap in gaps} <= _GAPS_OF_A_SCHEME
        and not any(stored.get(name) for name in ("memories", "instances", "crossings"))
    )


def _version(key: _Key, groups: dict[_Key, list[Account]], writers: dict[str, Account]) -> Version:
    members, notes = groups[key], list[str]()
    written = next((own for own in members if "verilog_sha256" in own.stored), None)
    scheme = (written or members[0]).scheme
    title = "as given" if scheme == "simplex" else scheme
    if key.reading:
        title += f", with {key.reading}"
    if key.on_top:
        title += f", on top of the hardened file of {writers[key.verilog].place}"
    elif key.bitstream:
        title += f", bitstream {key.bitstream[:6]}"
        notes.append(
            "The folder of its build was not given, so it is not known how this bitstream was hardened."
        )
    elif any(other[:2] == key[:2] for other in groups if other != key):
        title += f", as hardened in {written.place}" if written else ", as simulated"
        notes.append(
            "Other results have the same scheme, but are not known to be of the same circuit: hardening has options "
            "that a simulated scheme has not, and each hardened file stands for itself."
        )
    if written:
        notes += _simulated_apart(members, writers)
    return Version(title, members, notes + _other_gates(members))


def _other_gates(members: Sequence[Account]) -> list[str]:
    """Equal checksums of the sources do not cover what a Python file imports, nor how they were read."""
    seen: dict[frozenset[str], Account] = {}
    for account in (own for own in members if "netlist_sha256" in own.design):
        first = seen.setdefault(frozenset(_hashes(account.design)), account)
        if first.design["netlist_sha256"] != account.design["netlist_sha256"]:
            return [
                f"{first.place} and {account.place} made different gates of the same sources. Another version of "
                "outvote, other options, or a change in an imported file can do that."
            ]
    return []


def _simulated_apart(members: Sequence[Account], writers: dict[str, Account]) -> list[str]:
    on_gates = [own for own in members if not {"verilog_sha256", "bitstream_sha256"} & own.stored.keys()]
    on_source = [own.place for own in on_gates if not _writer_of(own, writers)]
    note = (
        f"In {listing(on_source)} the scheme was applied to the source, which is not gate for gate the hardened file. "
        "To test that file, give it to the command as the design, with --scheme simplex."
    )
    return [note] * bool(on_source)
