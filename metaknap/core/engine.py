"""The loop. It reads as the pseudocode of any ant-colony paper."""

from metaknap.core.dispatch import Hooks
from metaknap.core.run import Run
from metaknap.problem.validation import validate_tours


def search(run: Run, hooks: Hooks) -> str:
    """Search until there is a reason to stop, and return that reason."""
    reason = run.reason_to_stop() or _start(run, hooks)
    if reason:
        return reason

    run.set_heuristic(hooks.heuristic())
    run.pheromone = hooks.initial_pheromone()
    while not reason:
        run.keep_best(hooks.selection(), by="ants")
        run.keep_best(hooks.local_search(), by="local search")
        hooks.turn()
        if run.can_lay_pheromone:
            run.pheromone = hooks.pheromone_update()
        run.cycle += 1
        hooks.observe()
        reason = run.reason_to_stop() or hooks.stopping_criterion()
    return reason


def _start(run: Run, hooks: Hooks) -> str | None:
    """Call the start hooks. If they finish the run, their answer still gets its local search."""
    reason = hooks.start()
    if run.has_ants and not reason:
        run.is_starting = False
        return None

    incumbent = run.incumbent
    if not run.reason_to_stop() and incumbent.is_best_valid:
        run.tours = validate_tours(incumbent.problem, [incumbent.best.items], run.repair)
        run.keep_best(hooks.local_search(), by="local search")
    return run.reason_to_stop() or reason or "finished"
