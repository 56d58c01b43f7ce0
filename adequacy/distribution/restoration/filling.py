"""Good plans for an area of many blocks, from a number of power flows that hardly grows with it.

The moves are put in an order, and a bisection finds how many of them fit.
"""

import heapq
from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np

from adequacy.distribution.restoration.area import LIVE, Area, bits
from adequacy.distribution.restoration.plans import Moves, Plan, Verdicts

_EXCHANGES = 16


class Filling:
    def __init__(self, area: Area, verdicts: Verdicts, moves: Moves) -> None:
        self._area, self._verdicts, self._moves = area, verdicts, moves
        # Whether any plan could have gone on in more than one way. If none could, the result is the best.
        self.had_a_choice = False

    def nearest_first(self, plan: Plan) -> Plan:
        """Grown until no move fits. Load near the ties drops the least voltage."""
        open_moves, distance = self._moves.beyond(plan), self._distances(self._area.feeds)
        while True:
            self.had_a_choice |= len(open_moves) > 1
            self._verdicts.check(plan.extended(move) for move in open_moves)
            # More load relieves no limit, so what fails now is not tried again.
            if not (open_moves := [move for move in open_moves if self._verdicts.of(plan, move).fits]):
                return plan
            order = self._grown(plan, open_moves, distance)
            longer = self._longest([each for each, _ in order])
            left = [move for move in open_moves if not move.blocks & longer.blocks]
            plan, open_moves = longer, left + self._moves.beyond(longer, bits(longer.blocks & ~plan.blocks))

    def shared_out(self, plan: Plan, feeds: Sequence[int]) -> Plan:
        """Each tie but the last goes towards the later ones, as far as it can feed all that it passes.

        So it cuts nothing off from them. The moves that still fit are left to `nearest_first`.
        """
        for place, feed in enumerate(feeds[:-1]):
            distance = self._distances(feeds[place + 1 :])
            own = [block for block, _, _ in self._area.grow([feed], plan.crossings)]
            firsts = [m for m in self._moves.beyond(plan, [LIVE]) if m.crossings >> feed & 1]
            firsts += self._moves.beyond(plan, own)
            stops, before, nearest = [plan], plan, np.inf
            for grown, move in self._grown(plan, firsts, [-steps for steps in distance]):
                if distance[move.end] < nearest:
                    stops.append(before)
                    if not (nearest := distance[move.end]):
                        break
                before = grown
            else:
                stops.append(before)
            plan = self._longest(stops)
        return plan

    def exchanged(self, plan: Plan, values: Sequence[int]) -> Plan:
        """With outer blocks given up for larger ones, to use the headroom that is too small for any move."""
        while True:
            used, outer = self._verdicts.of(plan).used, self._outer_blocks(plan, values)
            trials, further = list[Plan](), self._moves.beyond(plan)
            self._verdicts.check(plan.extended(move) for move in further)
            for move in (move for move in further if not self._verdicts.of(plan, move).fits):
                # The share of the move that there is room for, if the limit rises in a straight line.
                room = (1 - used) / (self._verdicts.of(plan, move).used - used)
                trials += [
                    Plan(
                        *(
                            whole - part
                            for whole, part in zip(plan.extended(move)[:3], block[:3], strict=True)
                        )
                    )
                    for block in outer
                    if block.end != move.start
                    and block.value < move.value
                    and 1 - block.value / move.value <= room
                ]
            if not (
                better := self._verdicts.fitting(heapq.nlargest(_EXCHANGES, trials, key=lambda p: p.value))
            ):
                return plan
            plan = self.nearest_first(better[0])

    def _outer_blocks(self, plan: Plan, values: Sequence[int]) -> list[Plan]:
        """Those that feed no other, each as the move that it came by."""
        fed = list(self._area.grow(self._area.feeds, plan.crossings))
        feeding = {sum(self._area.crossings[crossing][:2]) - block for block, crossing, _ in fed}
        return [Plan(1 << b, 1 << crossing, values[b], end=b) for b, crossing, _ in fed if b not in feeding]

    def _grown(self, plan: Plan, firsts: list[Plan], rank: Sequence[float]) -> Iterator[tuple[Plan, Plan]]:
        """The plan after each move, and the move. The open one to the block of least rank is next."""
        numbers = count()
        waiting = sorted((rank[move.end], next(numbers), move) for move in firsts)
        while waiting:
            self.had_a_choice |= len(waiting) > 1
            *_, move = heapq.heappop(waiting)
            if not move.blocks & plan.blocks:
                yield (plan := plan.extended(move)), move
                for further in self._moves.beyond(plan, bits(move.blocks)):
                    heapq.heappush(waiting, (rank[further.end], next(numbers), further))

    def _longest(self, plans: list[Plan]) -> Plan:
        """The last that fits, of plans that each hold the one before. The first is known to fit."""
        fits, fails, parts = 0, len(plans), self._verdicts.at_once + 1
        while fails - fits > 1:
            probes = sorted({fits + (fails - fits) * part // parts for part in range(1, parts)} - {fits})
            self._verdicts.check(plans[probe] for probe in probes)
            fails = next((probe for probe in probes if not self._verdicts.of(plans[probe]).fits), fails)
            fits = max([fits, *(probe for probe in probes if probe < fails)])
        return plans[fits]

    def _distances(self, feeds: Sequence[int]) -> list[float]:
        """By block: how many lie between it and the nearest of these ties."""
        distance = [np.inf] * self._area.size
        waiting = [(end, 0) for end, place in self._area.ways[LIVE] if place in feeds]
        for block, steps in waiting:
            if distance[block] == np.inf:
                distance[block] = steps
                waiting += [(end, steps + 1) for end, _ in self._area.ways[block]]
        return distance
