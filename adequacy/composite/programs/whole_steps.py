"""The optimum with taps and shunts on whole steps, by rounding the optimum between steps."""

from collections.abc import Iterator

import numpy as np

from adequacy.composite.programs.optimiser import Optimiser, cost_of, keep_better, merit
from adequacy.composite.tolerances import NEGLIGIBLE, ON_A_STEP, ROUNDING_LOSS
from adequacy.solvers.opf.interior_point import FREE_PRICE, OPTIMAL, ROUGH, Strategy
from adequacy.solvers.opf.program import Programs

# For up to so many devices between steps, every way to round them is tried.
_FEW_DEVICES = 3
# With more than this, the others can make up for each one's rounding, so it is done during the iteration.
_MANY_DEVICES = 8
# A rounding that multiplies the cost by this has broken a limit, or has made most of the cost.
_FAR_OFF = 2.0
# At each pause of the iteration, the devices within this of a whole step are fixed; then it resumes so.
_FIRST_PAUSE = ROUGH._replace(pauses_at=3.0)
_ROUNDS = ((0.2, ROUGH._replace(pauses_at=0.3)), (0.35, ROUGH._replace(pauses_at=0.1)), (0.5, OPTIMAL))


def optimum_in_whole_steps(
    optimiser: Optimiser, posed: Programs, strategy: Strategy = OPTIMAL, allowed_loss: float = ROUNDING_LOSS
) -> Programs:
    """Further roundings are tried while the best so far loses more than that share of the optimum."""
    best, devices = posed.copy(), _is_free(optimiser, posed).sum(axis=1)
    optimiser.run(best, strategy, np.flatnonzero(devices == 0))
    is_open = devices > 0
    if strategy is OPTIMAL and len(many := np.flatnonzero(devices > _MANY_DEVICES)):
        trial, estimate = _round_during_iteration(optimiser, posed.take(many).with_prices())
        best.put(many, trial)
        is_open[many] = merit(trial) > estimate * (1 + allowed_loss) + NEGLIGIBLE
    if not len(rows := np.flatnonzero(is_open)):
        return best
    relaxed = posed.take(rows).with_prices()
    start = optimiser.program.positions(relaxed)
    optimiser.run(relaxed, ROUGH if strategy is OPTIMAL else strategy)
    lower_bound = merit(relaxed)
    for position, worthwhile_above in _roundings(optimiser, relaxed, start):
        found = merit(best.take(rows))
        is_poor = found > lower_bound * (1 + allowed_loss) + NEGLIGIBLE
        if not is_poor.any():
            break
        some = np.flatnonzero(is_poor & (found > worthwhile_above))
        trial = relaxed.take(some)
        optimiser.program.fix_devices(trial, position[some], _is_free(optimiser, trial))
        run = optimiser.run_warm if strategy is OPTIMAL else optimiser.run
        run(trial, strategy, np.arange(len(some)))
        keep_better(best, rows[some], trial)
    return best


def _roundings(
    optimiser: Optimiser, relaxed: Programs, start: np.ndarray
) -> Iterator[tuple[np.ndarray, ...]]:
    """Whole positions to try, each with the merit so far above which it is worth trying."""
    position, lower_bound = optimiser.program.positions(relaxed), merit(relaxed)
    away = (position - position.round()) * _is_free(optimiser, relaxed)
    between = (np.abs(away) > ON_A_STEP).sum(axis=1)
    rank = np.argsort(np.argsort(-np.abs(away), axis=1, kind="stable"), axis=1)
    # The nearest steps, and then every way to round the few devices that are farthest from one.
    for way in range(2**_FEW_DEVICES):
        is_flipped = (way >> np.minimum(rank, _FEW_DEVICES)) & 1
        beyond = np.where(between <= _FEW_DEVICES, -np.inf, _FAR_OFF * (lower_bound + 1))
        yield position.round() + np.sign(away) * is_flipped, np.where(way < 2.0**between, beyond, np.inf)
    # An optimum that costs nothing moves each device just enough, so finish every step that has begun.
    onward = np.where(position > start, np.ceil(position - ON_A_STEP), np.floor(position + ON_A_STEP))
    yield onward, _FAR_OFF * lower_bound + NEGLIGIBLE


def _round_during_iteration(optimiser: Optimiser, trial: Programs) -> tuple[Programs, np.ndarray]:
    """Also returns the cost at the first pause, which only a poor rounding ends above."""
    optimiser.run(trial, _FIRST_PAUSE)
    highest_price = np.maximum(np.abs(trial.node_price.real), np.abs(trial.node_price.imag)).max(axis=1)
    estimate = cost_of(trial) * (highest_price >= FREE_PRICE)
    for reach, strategy in _ROUNDS:
        position = optimiser.program.positions(trial)
        is_fixed = _is_free(optimiser, trial) & (np.abs(position - position.round()) <= reach)
        optimiser.program.fix_devices(trial, position.round(), is_fixed)
        rows = np.flatnonzero(trial.converged & (is_fixed.any(axis=1) | (strategy is OPTIMAL)))
        optimiser.run_warm(trial, strategy, rows)
    return trial, estimate


def _is_free(optimiser: Optimiser, programs: Programs) -> np.ndarray:
    return (programs.upper > programs.lower)[:, optimiser.program.settings]
