"""cocotb benches for the tap, on banks of 10, 12 and 3 counters."""

import logging
import random
from collections import Counter

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles
from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSink, AxiStreamSource

BANKS = [range(10), range(10, 22), range(22, 25)]


def stalls(share, seed):
    chance = random.Random(seed)
    while True:
        yield chance.random() < share


class Bench:
    def __init__(self, dut):
        self.dut, self.lanes = dut, int(dut.KEEP_WIDTH.value)
        self.packets_bank = dut.PACKETS_BANK.value.to_signed()
        self.bytes_bank = dut.BYTES_BANK.value.to_signed()
        logging.getLogger(f"cocotb.{dut._name}").setLevel(logging.WARNING)
        frames, events = (AxiStreamBus.from_prefix(dut, name) for name in ("frames", "events"))
        self.source = AxiStreamSource(frames, dut.clk, dut.rst)
        self.sink = AxiStreamSink(frames, dut.clk, dut.rst)
        self.events = AxiStreamSink(events, dut.clk, dut.rst, byte_lanes=1)

    async def reset(self):
        self.dut.rst.value = 1
        Clock(self.dut.clk, 10, "ns").start(start_high=False)
        await ClockCycles(self.dut.clk, 3)
        self.dut.rst.value = 0

    async def send(self, frames):
        for frame in frames:
            self.source.send_nowait(frame)
        await self.source.wait()

    async def heard(self):
        """Each event so far, as its counter and weight."""
        await ClockCycles(self.dut.clk, 120)
        events = [self.events.recv_nowait() for _ in range(self.events.count())]
        return [(event.tid, event.tdata[0]) for event in events]

    def due(self, tid, size):
        weights = sorted([(self.packets_bank, 1), (self.bytes_bank, size)])
        return [(BANKS[b][tid], weight) for b, weight in weights if b >= 0 and tid < len(BANKS[b])]


@cocotb.test()
async def frames_with_stalls(dut):
    """Some lanes are not kept, and some ids have no counter."""
    bench, chance = Bench(dut), random.Random(1)
    await bench.reset()
    for seed, end in enumerate([bench.source, bench.sink, bench.events]):
        end.set_pause_generator(stalls(0.25, seed))
    frames, due = [], []
    for _ in range(60):
        keep = [int(chance.random() < 0.9) for _ in range(chance.randint(1, 6 * bench.lanes))]
        tid = chance.randrange(14)
        frames.append(AxiStreamFrame(bytes(len(keep)), tkeep=keep, tid=tid))
        due += bench.due(tid, sum(keep))
    await bench.send(frames)
    assert await bench.heard() == due
    assert dut.lost.value == 0


@cocotb.test()
async def a_frame_for_every_two_clocks(dut):
    bench = Bench(dut)
    await bench.reset()
    await bench.send(AxiStreamFrame(bytes(2 * bench.lanes), tid=n % 3) for n in range(100))
    assert await bench.heard() == [e for n in range(100) for e in bench.due(n % 3, 2 * bench.lanes)]
    assert dut.lost.value == 0


@cocotb.test()
async def overrun(dut):
    """Each frame is either counted whole, or shown as lost. Afterwards all is well again."""
    bench = Bench(dut)
    await bench.reset()
    bench.events.pause = True
    await bench.send(AxiStreamFrame(bytes(size), tid=1) for size in range(1, 41))
    await ClockCycles(dut.clk, 10)
    bench.events.pause = False
    kept = 40 - int(dut.lost.value)
    assert 16 <= kept <= 18
    assert await bench.heard() == [e for size in range(1, kept + 1) for e in bench.due(1, size)]
    await bench.send([AxiStreamFrame(bytes(5), tid=2)])
    assert await bench.heard() == bench.due(2, 5)
    assert dut.lost.value == 40 - kept


@cocotb.test()
async def long_and_interleaved_frames(dut):
    bench = Bench(dut)
    await bench.reset()
    await bench.send([AxiStreamFrame(bytes(65535), tid=1)])
    assert await bench.heard() == bench.due(1, 65535)
    # A frame of id 4 has beats of id 5 within it, and the frame of id 5 ends later.
    ids = [tid for tid in (4, 5, 5, 4, 5, 4) for _ in range(bench.lanes)]
    mixed = AxiStreamFrame(bytes(len(ids)), tid=ids)
    await bench.send([AxiStreamFrame(bytes(65536), tid=2), mixed, AxiStreamFrame(b"end", tid=5)])
    sums = Counter()
    for counter, weight in await bench.heard():
        sums[counter] += weight
    sizes = {2: 65536, 4: 3 * bench.lanes, 5: 3 * bench.lanes + 3}
    assert sums == dict(event for tid, size in sizes.items() for event in bench.due(tid, size))
    assert dut.lost.value == 0
