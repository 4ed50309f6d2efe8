"""What still kills it?"""

import logging
import math
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from ..netlist import InputError, Netlist
from .campaign.experiment import Experiment, open_folder
from .campaign.ports.joined_design import joined_for, workload_for
from .campaign.run_folder import FORMAT, finish
from .campaign.settings import Settings, describe_setup
from .cross_check.repeated_trials import ChosenRows, check_table, with_cross_check
from .faults.rates import count_units, faults_for, given_rates, rates_by_kind, read_rates
from .options import InjectOptions, Usual, with_keywords_of
from .records.single_faults import InjectRecord, TableHeader
from .records.stored_form import to_json
from .results.views import InjectResult
from .safety.findings import describe_open_faults, describe_safety
from .safety.grading import Grading
from .safety.metrics import Weights
from .safety.pairs import PairTrials
from .safety.tables import PAIRS, SAFETY_FILES, save_classes, save_pairs
from .schemes import parse_scheme
from .single_faults.aim import Aim
from .single_faults.fault_file import FAULT_LIST, fault_file_digest, fault_file_text
from .single_faults.fault_list import FaultList
from .single_faults.scheme_parameters import HandlingSums, with_assumptions_marked
from .single_faults.summary import Summary
from .single_faults.table import check_table_format, table_writer
from .single_faults.trials import Rows, SingleFaults
from .storage.in_use import keeping_locks, using
from .system.designs import as_netlist

_BRIEF_EFFORT, _FULL_EFFORT = 0.2, 5.0  # nominal seconds
_FIT = 1e9  # hours
_BYTES_A_ROW, _GIGABYTE = 150, 1e9  # in the table, and in the checkpoints until the end


@with_keywords_of(InjectOptions)
@keeping_locks()
def inject(options: InjectOptions) -> InjectResult:
    """Try single faults: every permanent one from cycle 0, or every transient in every cycle.

    The arguments are as for `run`, and as the options of ``outvote inject``. With ``out``, that folder gets
    ``faults.csv`` (or ``faults.parquet``), a row for each fault, and the classes in ``fmeda.csv`` and ``classes.csv``.
    """
    settings = replace(Settings.given(options), sites=options.sites, collapse=options.collapse)
    parse_scheme(options.scheme)
    check_table_format(options.table)
    if options.effort is not None and not 0 < options.effort < math.inf:
        raise InputError(f"--effort must be a number of seconds above 0, not {options.effort}.")
    aim, read = Aim.given(options), as_netlist(options.design)
    module, settings = joined_for(read, [options.scheme], settings)
    faults, rate = _faults_and_rate(options, aim, module)
    workload = workload_for(read, module, settings.copies, options)
    experiment = Experiment(module, options.scheme, workload, replace(settings, faults=faults))
    campaign = SingleFaults.of_table(experiment, options.at, options.sample, aim)
    campaign.past_failure = bool(options.folder or options.cross_check)  # only rows say when those heal
    header = replace(describe_table(module, campaign), rate_per_hour=rate, effort=options.effort)
    repeated, pairs = ChosenRows(options.cross_check), PairTrials(campaign) if options.pairs else None
    if options.folder:
        _open_folder(options, options.folder, header, module, campaign)

    def noted(rows: Rows) -> Rows:
        repeated.add(rows)
        if pairs:
            pairs.add(rows)
        return rows

    result = tabulate(header, campaign, map(noted, campaign.rows()), options.folder, options.table)
    if pairs:
        result = replace(result, pairs=pairs.run(campaign.on_fast_engine, options.effort or _FULL_EFFORT))
        if options.folder:
            save_pairs(options.folder, pairs)
    if options.cross_check:
        result = with_cross_check(result, check_table(options.design, read, experiment, repeated))
    data = to_json(result)
    if options.folder:
        finish(options.folder, data)
    return InjectResult(data)


def _faults_and_rate(options: InjectOptions, aim: Aim, module: Netlist) -> tuple[str, float | None]:
    """The kinds with their shares, and one module's rate an hour if it was given."""
    given = given_rates(options)
    faults = (aim.kinds or faults_for(given)) if isinstance(options.faults, Usual) else options.faults
    if isinstance(options.rate, Usual) and options.cross_section is None:
        return faults, None
    faults, rates = rates_by_kind(faults, given, count_units(module))
    return faults, sum(own.per_hour for own in rates)


def _open_folder(
    options: InjectOptions, folder: Path, header: TableHeader, module: Netlist, campaign: FaultList
) -> None:
    if (size := campaign.count * _BYTES_A_ROW) > _GIGABYTE:
        logging.getLogger(__name__).info(
            f"{campaign.count:,} faults will take up to about {size / _GIGABYTE:,.1f} GB in {folder}. --sample N tries fewer."
        )
    listed = campaign.aim.listed
    choices = {"table": options.table} | ({"pairs": True} if options.pairs else {})
    files = [*SAFETY_FILES, *[PAIRS] * options.pairs, *[FAULT_LIST] * bool(listed)]
    open_folder(folder, header, choices, module, [campaign.experiment], options.overwrite, files)
    if listed:
        with using(folder) as stored:
            stored.write(FAULT_LIST, fault_file_text(listed))


def describe_table(module: Netlist, faults: FaultList) -> TableHeader:
    experiment, workload, aim = faults.experiment, faults.experiment.workload, faults.aim
    return TableHeader(
        format=FORMAT,
        command="inject",
        setup=describe_setup(module, workload, experiment.settings),
        notes=module.notes + workload.notes + experiment.notes + experiment.reference.notes() + aim.notes(),
        scheme=experiment.system.name,
        at=faults.at,
        sample=faults.sample,
        only=list(aim.only),
        between=aim.between,
        fault_list_sha256=fault_file_digest(aim.listed) if aim.listed else None,
        cost=experiment.cost(),
    )


def tabulate(
    header: TableHeader, faults: SingleFaults, chunks: Iterable[Rows], folder: Path | None, table: str = "csv"
) -> InjectRecord:
    """Stream the rows to the folder's table, sum them up, and grade them."""
    experiment, space, settings = faults.experiment, faults.experiment.space, faults.experiment.settings
    summary = Summary(space.sites, alarmed=bool(settings.alarms))
    handling = HandlingSums(space, experiment.workload.cycles, settings.confidence, faults.fault_rates())
    guarded = settings.alarms or experiment.system.status_nets
    grading = Grading(faults, header.effort or (_FULL_EFFORT if guarded else _BRIEF_EFFORT))
    with table_writer(folder, table, experiment) as write:
        for rows in chunks:
            summary.add(rows)
            handling.add(rows)
            grading.add(rows)
            write(rows)
    grading.settle()

    rate = (
        read_rates(InjectOptions.rate)[0].per_hour if header.rate_per_hour is None else header.rate_per_hour
    )
    weights = Weights(faults, grading.tally.counts)
    if folder:
        save_classes(folder, grading, weights, rate * _FIT)
    safety, unsettled = describe_safety(grading, weights, rate * _FIT), describe_open_faults(grading, weights)
    found = summary.record(faults.population, settings.confidence)
    found = replace(found, diagnostic_coverage=safety.overall.diagnostic_coverage)  # by rate
    found, parameters = with_assumptions_marked(experiment.system.scheme, found, handling.record())
    return InjectRecord(
        **vars(header),
        summary=found,
        parameters=parameters,
        unsettled_share=unsettled.share,
        unsettled=unsettled,
        spfm=safety.overall.spfm,
        lfm=safety.overall.lfm,
        dangerous_fit=safety.overall.dangerous_fit,
        safety=safety,
    )
