"""A top bank, an array of events at a time.

Registers never fall, so an unlisted key's event whose two draws both fail at the start of a block
does nothing, unless the key has taken a slot by then. A listed key's events only add up. That
leaves few events for a plain loop. A slot's score is brought up to date, from running sums of its
key's weights, only when its bucket may change hands.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from heapq import heappop, heappush

import numpy as np
from numpy.typing import NDArray

from firmware_sim.counting.banks.engine import Wide
from firmware_sim.counting.banks.keys import Keys, Truth, names_of, table_of
from firmware_sim.counting.draws import Words
from morris_regs import Ladder
from morris_regs.basics.arrays import Rungs, Wholes
from morris_regs.readings.decoders.top import slots_in
from morris_regs.specs.keyed.hashing import hash_key, hash_keys
from morris_regs.specs.keyed.top import TopBank

SHORTEST_BLOCK = 1024


class TopEngine:
    def __init__(self, bank: TopBank, ladder: Ladder, truth: bool) -> None:
        self._bank, self._layout, self._scale = bank, bank.layout, bank.scale
        self._values: list[int] = bank.scale.values.tolist()
        self.truth = Truth(bank.name, truth)
        self.load(np.zeros(bank.registers, np.uint8))
        self._seen = self.open_from = 0
        """Only slots from this byte on may change hands."""

    def load(self, memory: NDArray[np.integer]) -> None:
        layout = self._layout
        self._filter = memory.astype(np.uint8)
        """All of the bank's bytes, of which only the filter's are kept up to date."""
        table, scores, entries = slots_in(self._bank, memory[: layout.filter_at])
        self._keys = names_of(table)
        self._scores: list[int] = scores.tolist()
        self._entries: list[int] = entries.tolist()
        self._slots = {self._keys[at]: at for at in np.flatnonzero(scores).tolist()}
        self._floors = [0] * layout.buckets
        """For each bucket, at most its lowest score."""

    @property
    def rungs(self) -> Rungs:
        scores = np.array(self._scores, "<u8")[:, None].view(np.uint8)[:, : self._scale.score_bytes]
        keys = table_of(self._keys, self._bank.key_type.size)
        slots = np.column_stack([keys, scores, self._entries])
        return np.append(slots, self._filter[self._layout.filter_at :]).astype(np.uint16)

    def put(self, register: int, rung: int) -> None:
        memory = self.rungs
        memory[register] = rung
        self.load(memory)

    def clear(self, registers: slice) -> None:
        memory = self.rungs
        memory[registers] = 0
        self.load(memory)
        self.open_from, self._seen = registers.start, 0
        if registers.start == 0:
            self.truth.clear()

    def true(self) -> Wholes | None:
        if (counts := self.truth.counts) is None:
            return None
        pairs = zip(self._keys, self._scores, strict=True)
        return np.array([counts.get(key, 0) if score else 0 for key, score in pairs], np.int64)

    def count(self, events: Keys, weights: Wide | None, draws: Words) -> None:
        amounts = np.ones(len(events), np.int64) if weights is None else weights.astype(np.int64)
        first = 0
        while first < len(events):
            # Blocks grow with the registers, so that few of a block's draws pass.
            last = min(first + max(self._seen // 2, SHORTEST_BLOCK), len(events))
            keys = events[first:last].compact()
            self._count_block(keys, amounts[first:last], draws[2 * first : 2 * last])
            self._seen, first = self._seen + last - first, last

    def _count_block(self, keys: Keys, weights: Wholes, draws: Words) -> None:
        layout, values, cap, mantissa = (
            self._layout,
            self._values,
            self._scale.cap,
            self._scale.mantissa,
        )
        slots, scores, floors, names = self._slots, self._scores, self._floors, names_of(keys.table)
        ways, top = layout.ways, len(values) - 1
        first_open = -(-self.open_from // layout.slot_bytes)
        # The events of each key in turn, and the running sum of their weights.
        order = np.argsort(keys.codes.astype(np.min_scalar_type(len(names))), kind="stable")
        sums = np.append(0, weights[order].cumsum())
        starts = np.append(0, np.bincount(keys.codes).cumsum())
        self.truth.add(names, np.diff(sums[starts]).tolist())
        places = layout.places(hash_keys(keys.table)[0])
        rungs = np.minimum(self._filter[places[1]], self._filter[places[2]]).astype(np.int64)
        least_draws = np.minimum(draws[::2], draws[1::2]).astype(np.int64)
        passing = least_draws - 1 >> (32 - (rungs >> mantissa))[keys.codes] < weights
        # For each slot whose key is in this block: its code, and its first event not yet added.
        codes = {slots[name]: code for code, name in enumerate(names) if name in slots}
        bounds = starts.tolist()
        pending = {slot: bounds[code] for slot, code in codes.items()}
        queued = np.ones(len(names), bool)
        queued[list(codes.values())] = False
        queue = np.flatnonzero(passing & queued[keys.codes]).tolist()
        # Python indexes a memoryview several times as fast as an array.
        events, running, memory = order.data, sums.data, self._filter.data
        code_of, weight_of, drawn = keys.codes.data, weights.data, draws.data
        buckets, ones, others = (each.data for each in places)

        # For each bucket, the slots that have events not yet added.
        behind: defaultdict[int, list[int]] = defaultdict(list)
        for slot in codes:
            behind[slot // ways].append(slot)

        def settle(bucket: int, now: int) -> None:
            for slot in behind.pop(bucket):
                start, end = pending[slot], bounds[codes[slot] + 1]
                if events[start] < now:
                    pending[slot] = done = bisect_left(events, now, start, end)
                    score = scores[slot] + running[done] - running[start]
                    scores[slot] = score if score < cap else cap
                    if done == end:
                        continue
                behind[bucket].append(slot)

        def evict(slot: int) -> tuple[int, int]:
            """Takes a key off the list, and gives its registers. An empty slot has none."""
            if not scores[slot]:
                return 0, 0
            del slots[self._keys[slot]]
            if slot not in codes:
                return layout.places(hash_key(self._keys[slot])[0])[1:]
            code = codes[slot]
            if pending[slot] == bounds[code + 1]:
                return ones[code], others[code]
            behind[slot // ways].remove(slot)
            if not queued[code]:
                queued[code], rest = True, order[pending[slot] : bounds[code + 1]]
                for event in rest[passing[rest]].tolist():
                    heappush(queue, event)
            return ones[code], others[code]

        while queue:  # the one loop over events, where even a call of min() counts
            now = heappop(queue)
            code = code_of[now]
            if names[code] in slots:
                continue
            one, other, weight, bucket = ones[code], others[code], weight_of[now], buckets[code]
            rung = memory[one] if memory[one] < memory[other] else memory[other]
            score = values[rung] + weight
            if score > cap:
                score = cap
            if score > floors[bucket] and drawn[2 * now] <= weight << 32 - (rung >> mantissa):
                if bucket in behind:
                    settle(bucket, now)
                first = bucket * ways if bucket * ways > first_open else first_open
                floors[bucket] = least = min(scores[first : (bucket + 1) * ways] or [cap])
                if score > least:
                    slot = scores.index(least, first)
                    one, other = evict(slot)
                    slots[names[code]], self._keys[slot] = slot, names[code]
                    scores[slot], self._entries[slot], codes[slot] = score, rung, code
                    pending[slot] = bisect_right(events, now, bounds[code], bounds[code + 1])
                    if pending[slot] < bounds[code + 1]:
                        behind[bucket].append(slot)
                    if not least:
                        continue
                    score = least
            rung = bisect_right(values, score) - 1
            if rung < top and drawn[2 * now + 1] <= score - values[rung] << 32 - (rung >> mantissa):
                rung += 1
            if memory[one] < rung:
                memory[one] = rung
            if memory[other] < rung:
                memory[other] = rung
        for bucket in list(behind):
            settle(bucket, len(keys))
