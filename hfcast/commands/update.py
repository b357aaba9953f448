"""`hfcast update`: the next forecast, from what the last one learnt."""

from dataclasses import replace
from math import inf

from hfcast.commands.forecast import Round, forecast_folder, open_round, publish_round
from hfcast.commands.publish import Destination
from hfcast.commands.settings import Settings
from hfcast.config.plan import Plan
from hfcast.config.schema import Timing
from hfcast.engine.backtest import RollingBacktest
from hfcast.engine.inheritance import why_void
from hfcast.results.ledger_file import UnreadableLedgerError, read_ledger
from hfcast.results.store import Results
from hfcast.workers.pool import Pool

# An update starts workers if its last fits took this long. A judgement: each takes a second.
_LEAST_SECONDS_FOR_WORKERS = 4


def update(plan: Plan, settings: Settings) -> Results:
    with forecast_folder(plan, settings) as place:
        job, reason = _carried_on(open_round(plan, settings), place)
        if reason:
            settings.listener.note(f"Making a full forecast, since {reason}.")
            job.study.warn(
                f"This was a full forecast, not an update, since {reason}. "
                "If you did not expect that, check the data and the config."
            )
        if not settings.pool.is_remote and (job.ledger.seconds or inf) < _LEAST_SECONDS_FOR_WORKERS:
            settings = replace(settings, pool=Pool())
        return publish_round(job, place, settings, update={"full": bool(reason), "reason": reason})


def _carried_on(job: Round, place: Destination) -> tuple[Round, str]:
    """Returns the job with the last forecast's saved ledger, and "".

    If that ledger cannot be used, it returns the job unchanged, and the reason.
    """
    if place.target is None:
        return job, "no `out` was given, in which to find the last forecast"
    if (last := place.last_results()) is None:
        return job, f"there is no earlier forecast in {place.target}"
    try:
        saved = read_ledger(last)
    except UnreadableLedgerError as error:
        return job, str(error)
    if reason := why_void(saved, job.ledger.settings, job.study, job.future):
        return job, reason
    is_rerun = saved.is_at_origin_of(job.study.series)
    if is_rerun and not job.study.plan.config.forecast.overrides:  # a rerun is how they are read
        job.study.warn(
            "No period has been added to the data since the last forecast, so this one covers the "
            "same periods. If new figures were due, check that the file was refreshed."
        )
    ledger = replace(saved.carried_to(job.study.series), settings=job.ledger.settings)
    if not (windows := RollingBacktest(job.study, ledger).windows()):
        return job, "none of the last forecast's tests is in the data"
    plan = job.study.plan
    evaluation = plan.config.evaluation.model_copy(update={"origins": len(windows)})
    config = plan.config.model_copy(update={"evaluation": evaluation, "timing": Timing()})
    study = replace(job.study, plan=replace(plan, config=config))
    return Round(study, windows, job.future, ledger), ""
