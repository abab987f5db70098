"""cocotb benches. They run in the simulator, on the folder that the environment names."""

import os
import pickle
import random
from collections import deque
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import FallingEdge, ReadOnly

from firmware_sim.counting.model import Model

FOLDER = Path(os.environ["BENCH_FOLDER"])
SPEC = pickle.loads((FOLDER / "spec.pickle").read_bytes())
CLOCKS_PER_BIT = 3


def registers(bank, counter):
    return slice(counter * bank.span, (counter + 1) * bank.span)


def exists(number, counter):
    return number < len(SPEC.banks) and counter < SPEC.banks[number].counters


async def reset(dut):
    """Events are offered all the while, and must be ignored until the RAM is clear."""
    dut.rst.value, dut.count.value, dut.bank.value, dut.counter.value = 1, 1, 0, 0
    await FallingEdge(dut.clk)
    await FallingEdge(dut.clk)
    dut.rst.value = 0
    while not dut.ready.value:
        await FallingEdge(dut.clk)
    dut.count.value = 0
    return Model(SPEC)


def offer(dut, model, event):
    dut.count.value = event is not None
    if event:
        dut.bank.value, dut.counter.value = event
        if exists(*event):
            model.count(event[1], bank=SPEC.banks[event[0]].name)


class Driver:
    """Drives both ports each clock, and checks every answer against the model."""

    def __init__(self, dut, model):
        self.dut, self.model = dut, model
        self.answers, self.reads, self.collisions = deque([None, None]), 0, 0

    async def clock(self, event=None, read=None, clear=False):
        dut = self.dut
        dut.count.value, dut.read.value, dut.read_clear.value = event is not None, bool(read), clear
        dut.bank.value, dut.counter.value = event or (0, 0)
        dut.read_bank.value, dut.read_counter.value = read or (0, 0)
        await ReadOnly()
        expected = self.answers.popleft()
        assert (int(dut.read_rungs.value) if dut.read_valid.value else None) == expected
        accepted = bool(read and dut.read_ready.value)
        self.answers.append(self.answer(*read, clear) if accepted else None)
        self.reads += accepted
        self.collisions += accepted and read == event
        if event and exists(*event):
            self.model.count(event[1], bank=SPEC.banks[event[0]].name)
        await FallingEdge(dut.clk)
        return accepted

    def answer(self, number, counter, clear):
        if not exists(number, counter):
            return 0
        bank = SPEC.banks[number]
        rungs = self.model.registers[bank.name]
        value = sum(
            rung << at * bank.bits for at, rung in enumerate(rungs[registers(bank, counter)])
        )
        if clear:
            rungs[registers(bank, counter)] = [SPEC.ladder(bank).start] * bank.span
        return value

    async def read_all(self):
        for number, bank in enumerate(SPEC.banks):
            for counter in range(bank.counters):
                while not await self.clock(read=(number, counter)):
                    pass
        for _ in range(4):
            await self.clock()
        assert int(self.dut.state.value) == self.model.state


def anywhere(dut, chance):
    return chance.getrandbits(len(dut.bank)), chance.getrandbits(len(dut.counter))


def somewhere(chance):
    number = chance.randrange(len(SPEC.banks))
    return number, chance.randrange(SPEC.banks[number].counters)


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def counting(dut):
    Clock(dut.clk, 10, "ns").start()
    chance = random.Random(1)
    for _ in range(2):
        dut.read.value = 0
        driver = Driver(dut, await reset(dut))
        await driver.read_all()
        for _ in range(30):
            few = [somewhere(chance) for _ in range(chance.choice([1, 1, 2, 3, 20]))]
            other = anywhere(dut, chance)
            if chance.random() < 0.3:
                few.append(other)
            load, reads, clears = (
                chance.choice(each) for each in ([1, 1, 0.6], [0, 0.3, 1], [0, 0.1, 0.9])
            )
            for _ in range(60):
                event = chance.choice(few) if chance.random() < load else None
                read = chance.choice(few) if chance.random() < reads else None
                await driver.clock(event, read, chance.random() < clears)
        for _ in range(700):
            await driver.clock((0, 0))
        await driver.read_all()
        assert driver.collisions > 50 or not int(dut.MIRROR.value)
    (FOLDER / "registers.pickle").write_bytes(pickle.dumps(driver.model.registers))


async def receive(dut, heard):
    while True:
        await FallingEdge(dut.tx)
        bits = []
        for _ in range(10 * CLOCKS_PER_BIT - 1):
            await FallingEdge(dut.clk)
            bits.append(int(dut.tx.value))
        start, *data, stop = bits[1::CLOCKS_PER_BIT]
        assert (start, stop) == (0, 1)
        heard.append(sum(bit << at for at, bit in enumerate(data)))


@cocotb.test(timeout_time=20, timeout_unit="ms")
async def pushing(dut):
    """One dump while an event comes in every clock, and one in quiet."""
    Clock(dut.clk, 10, "ns").start()
    dut.push.value, dut.boot_number.value = 0, 7
    model, chance, heard = await reset(dut), random.Random(2), bytearray()
    cocotb.start_soon(receive(dut, heard))
    for counting in True, False:
        dut.push.value = 1
        await FallingEdge(dut.clk)
        dut.push.value = 0
        while dut.busy.value:
            offer(dut, model, somewhere(chance) if counting else None)
            await FallingEdge(dut.clk)
        offer(dut, model, None)
        await FallingEdge(dut.clk)
    (FOLDER / "uart.log").write_bytes(heard)
    (FOLDER / "registers.pickle").write_bytes(pickle.dumps(model.registers))
