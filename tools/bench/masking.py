"""How long each call masks interrupts on the ATmega328P, under simavr. The tests use this too."""

from pathlib import Path

from bench.toolchain import PROGRAMS, library, simavr
from bench.turning import twice
from firmware_sim import Device
from morris_regs import Bank, Rng, Spec
from morris_regs.errors import silenced
from morris_regs.specs.description import describe
from morris_regs.wire import messages
from morris_regs.wire.frames import Frame
from morris_regs.wire.messages import Kind, Op, Step
from morris_regs.wire.pages import BankPages

BYTE_CYCLES = 1389
"""One byte at 115,200 baud, on a clock of 16 MHz."""
LEAN = ("-ffunction-sections", "-fdata-sections", "-Wl,--gc-sections")
SLOWEST = Rng(shifts=[31, 23, 15])
"""On AVR, what is over whole bytes is shifted by one place at a time."""


def awkward_banks() -> list[Bank]:
    """As many as a spec may have, with every kind of ladder, and registers that straddle bytes."""
    return [
        bank
        for n in range(8)
        for bank in (
            Bank(f"a{n}", 8, bits=13 + n % 4, scheme="float", mantissa=8 + n % 4),
            Bank(f"b{n}", 8 + n, bits=9, full_scale=4e9),
            Bank(f"c{n}", 8, bits=5 + n % 3, scheme="redis-lfu", copies=1 + n % 2),
            Bank(f"d{n}", 8, bits=15 - n, scheme="exact"),
        )
    ]


def keyed_banks() -> list[Bank]:
    """Those that masked.c tries, the last and every fifth before it, have the longest keys."""
    return [
        Bank("a", kind="top", key="flow6", ram=344, full_scale=2**40 - 1),
        Bank("b", kind="top", key="u16", ram=40, full_scale=5000),
        Bank("c", kind="top", key="mac", ram=80, full_scale=1e6),
        Bank("d", kind="top", key="ipv4", ram=72, full_scale=4e9),
        Bank("e", 8, bits=9, full_scale=4e9),
        Bank("f", kind="distinct", ram=32, key="text", key_bytes=48),
        *(Bank(f"g{n}", 2, bits=5 + n, scheme="exact") for n in range(4)),
        Bank("h", kind="top", ram=440, full_scale=2**48 - 1, key="text", key_bytes=48),
    ]


def with_periods(banks: list[Bank]) -> list[Bank]:
    """Two periods of each bank but the first, which is left for a host to clear."""
    return [banks[0], *map(twice, banks[1:])]


def hard_specs() -> dict[str, Spec]:
    with silenced():
        return {
            "900 counters of 12 bits, xorshift64": Spec(
                Bank("a", 900, bits=12, full_scale=4e9), Rng("xorshift64")
            ),
            "`redis-lfu`, 40 copies, Galois LFSR": Spec(
                Bank("a", 30, bits=7, scheme="redis-lfu", copies=40), Rng("galois")
            ),
            "32 mixed banks, xorshift 31, 23, 15": Spec(awkward_banks(), SLOWEST),
            "top, `ipv4`": Spec(Bank("a", kind="top", key="ipv4", ram=256, full_scale=4e9)),
            "`flow6`, 48-byte `text` and others, xorshift 31, 23, 15": Spec(keyed_banks(), SLOWEST),
            "the 32 mixed banks, with periods": Spec(with_periods(awkward_banks()), SLOWEST),
            "48-byte `text` and others, with periods": Spec(
                with_periods(keyed_banks()[5:]), SLOWEST
            ),
        }


def masked(folder: Path, spec: Spec, *flags: str) -> dict[str, int]:
    """An upper bound in cycles for each call of masked.c."""
    pages = BankPages(spec, len(describe(spec).data))
    ends, last = (pages.numbers[0], pages.numbers[-1]), len(spec.banks) - 1
    takable = [*filter(pages.can_take, pages.numbers)] or ends
    takes = takable[0], takable[-1]
    keyed = spec.banks[last].key_type is not None
    on_registers = [] if keyed else [Op.PROBE, Op.SET]
    ops = [Op.COUNT, Op.ADD, *on_registers, Op.SEED, Op.RESET]
    steps = [Step(op, last, int(not keyed), 3).encode() for op in ops]
    requests = {
        "HELLO": [(Kind.HELLO, messages.WORD.pack(1))],
        "READS": [(Kind.READ, messages.READ.pack(page, 1)) for page in ends],
        "TAKES": [(Kind.TAKE, messages.TAKE.pack(page, at)) for at, page in enumerate(takes)],
        "TESTS": [(Kind.TEST, b"".join(steps))],
    }
    lines = {
        name: b"".join(Frame(kind, 1, body).encode() for kind, body in frames)
        for name, frames in requests.items()
    }
    defines = [f"-D{name}={','.join(map(str, line))}" for name, line in lines.items()]
    link = library(spec, folder, test_commands=True) / "morris_link.c"
    found = simavr(folder, *LEAN, *flags, *defines, link, PROGRAMS / "masked.c")
    if found.pop("replies") != 1 + sum(map(len, requests.values())):
        raise RuntimeError("the firmware did not answer every request")
    return found | _saving(folder, spec)


def _saving(folder: Path, spec: Spec) -> dict[str, int]:
    device = Device(spec)
    for bank in spec.banks:
        if bank.key_type is None:
            device.count(1, 1000, bank=bank.name)
    image = device.save()
    device.restore(image)
    define = f"-DIMAGE={','.join(map(str, image))}"
    found = simavr(folder, *LEAN, define, PROGRAMS / "masked_image.c")
    if (found.pop("restored"), messages.WORD.pack(found.pop("check"))) != (1, device.save()[-4:]):
        raise RuntimeError("the firmware did not restore and save as the emulator does")
    return found
