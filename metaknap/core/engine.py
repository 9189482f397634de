"""The loop. It reads as the pseudocode of any ant-colony paper."""

from pluggy import HookRelay

from metaknap.core.colony import Colony
from metaknap.core.run import Run
from metaknap.model.instance import read_only
from metaknap.model.solution import sound_tours


def search(run: Run, hooks: HookRelay) -> str:
    """Search until there is a reason to stop, and return that reason."""
    colony = Colony(run)
    has_local_search = bool(hooks.metaknap_local_search.get_hookimpls())

    if reason := run.reason_to_stop():
        return reason
    reason = hooks.metaknap_start(colony=colony)
    if reason or not run.has_ants:
        if has_local_search and not run.reason_to_stop():
            run.tours = sound_tours(colony.instance, [colony.best.items])
            run.keep_best(hooks.metaknap_local_search(colony=colony), "local search")
        return run.reason_to_stop() or reason or "finished"
    run.starting = False

    run.set_heuristic(hooks.metaknap_heuristic(colony=colony))
    run.pheromone = read_only(hooks.metaknap_initial_pheromone(colony=colony))
    while not reason:
        run.keep_best(hooks.metaknap_selection(colony=colony), "ants")
        if has_local_search:
            run.keep_best(hooks.metaknap_local_search(colony=colony), "ants")
        run.pheromone = read_only(hooks.metaknap_pheromone_update(colony=colony))
        run.cycle += 1
        hooks.metaknap_observe(colony=colony)
        reason = run.reason_to_stop() or hooks.metaknap_stopping_criterion(colony=colony)
    return str(reason)
