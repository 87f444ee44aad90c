"""Independent searches side by side, each on a branch of one run."""

import threading
from collections.abc import Callable

from metahub.core.runs.run import Run
from metahub.core.scores import TracePoint, improves


def on_each_thread(run: Run, search: Callable[[Run], None]) -> None:
    """Each search gets a share of the evaluations, and the run all that they find."""
    count = min(run.threads, run.remaining)
    if count <= 1:
        return search(run)
    run.branches = [run.branch(seed) for seed in run.rng.integers(2**63, size=count)]
    for index, branch in enumerate(run.branches):
        branch._watcher = run._watcher if len(run.signs) == 1 else None
        branch.budget = (run.remaining + index) // count
        # Who hears what, and when, depends on timing; only a timed run depends on it anyway.
        if run.limits.time_limit and not run.limits.max_evaluations:
            branch.peers = run.branches
    errors: list[BaseException] = []

    def guarded(branch: Run) -> None:
        try:
            search(branch)
        except BaseException as error:
            errors.append(error)
            run.reasons.append("error")

    # Daemons, so that an operator stuck in one cannot keep Ctrl-C from ending the process.
    threads = [threading.Thread(target=guarded, args=[b], daemon=True) for b in run.branches[1:]]
    try:
        for thread in threads:
            thread.start()
        guarded(run.branches[0])
        for thread in threads:
            thread.join(0.2 if errors else None)
    finally:
        _gather(run)
    if errors:
        raise errors[0]


def _gather(run: Run) -> None:
    branches, run.branches = run.branches, []
    before = run.evaluations
    points = [point for branch in branches for point in branch.trace]
    for score, seconds, evaluations in sorted(points, key=lambda point: point.seconds):
        if not run.trace or improves(score, run.trace[-1].score):
            run.trace.append(TracePoint(score, seconds, before + evaluations * len(branches)))
    for branch in branches:
        run.evaluations += branch.evaluations
        run.bound_operators += branch.bound_operators
        run.details = branch.details | run.details
        if improves(branch.incumbent[0], run.incumbent[0]):
            run.incumbent = branch.incumbent
