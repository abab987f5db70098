"""The C library beside other code: its names among a project's macros, and a shell on its line."""

import re
import subprocess

import pytest

from bench.toolchain import STRICT, library, run
from firmware_sim import Device
from firmware_sim.serving.responder import Responder
from firmware_support import PROGRAMS, SANITIZERS
from morris_regs import Bank, Rng, Spec
from morris_regs.wire import messages
from morris_regs.wire.frames import Frame
from morris_regs.wire.messages import Kind, Op, Step
from support import ROOT, need

SPEC = Spec(Bank("a", 4, full_scale=1e6), Rng("galois"))
SOURCES = "morris.c", "morris_link.c"
# avr-libc's headers for these define such names as TEST and RESET.
CHIPS = [
    *(f"at90{name}" for name in ("can32", "can64", "can128", "scr100", "usb647", "usb1287")),
    *(f"atmega{name}" for name in ("16m1", "32m1", "64m1", "32c1", "64c1")),
]
FLAGS = "TEST", "RELEASE", "VERSION=3", "DEBUG", "NDEBUG", "RESET", "BOOT", "SEED=1", "PAGE", "BODY"
REQUESTS = [
    Frame(Kind.HELLO, 1, messages.WORD.pack(0x0D0A2031)).encode(),
    Frame(Kind.READ, 0, messages.READ.pack(0, 1)).encode(),
    Frame(Kind.TAKE, 0x0101, messages.TAKE.pack(2**32 - 1, 2**32 - 1)).encode(),
    Frame(Kind.TEST, 7, Step(Op.ADD, 0, 1, 0x01010101).encode() * 6).encode(),
    Frame(6, 8, b"later").encode(),
]
TYPED = b"1 + 2\r\nhelp\x03\x1b[A\t"


def test_names_clash_with_no_chip_and_no_ordinary_flag(tmp_path):
    need("avr-gcc")
    library(SPEC, tmp_path, test_commands=True)
    for chip in CHIPS:
        run("avr-gcc", f"-mmcu={chip}", "-Os", *STRICT, "-fsyntax-only", *SOURCES, cwd=tmp_path)
    flags = [f"-D{flag}" for flag in FLAGS]
    run("avr-gcc", "-mmcu=atmega328p", "-Os", *STRICT, *flags, "-c", *SOURCES, cwd=tmp_path)


def test_every_name_beyond_a_function_has_the_prefix(tmp_path):
    need("gcc", "nm")
    text = "".join(path.read_text() for path in (ROOT / "hw/c").rglob("*.[ch]"))
    code = re.sub(r"/\*.*?\*/", "", text, flags=re.DOTALL)
    names = re.findall(r"#\s*define (\w+)", code)
    for members in re.findall(r"\benum\s*\w*\s*{(.*?)}", code, re.DOTALL):
        names += re.findall(r"(?:^|,)\s*(\w+)", members)
    run("gcc", "-O0", "-c", *SOURCES, cwd=library(SPEC, tmp_path, test_commands=True))
    symbols = run("nm", "--defined-only", "morris.o", "morris_link.o", cwd=tmp_path)
    names += re.findall(r"^\w+ \w (\w+)$", symbols, re.MULTILINE)
    assert {"MORRIS_BODY", "MORRIS_OP_RESET", "morris_crc"} <= set(names)
    assert [name for name in names if not name.lower().startswith("morris_")] == []


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    """Gives the replies to some bytes, and those of them that the shell got."""
    need("gcc")
    folder = library(SPEC, tmp_path_factory.mktemp("shell"), test_commands=True)
    sources = PROGRAMS / "shell.c", *SOURCES
    run("gcc", *STRICT, *SANITIZERS, "-I.", *sources, "-o", "shell", cwd=folder)

    def send(line, every=1):
        command = [folder / "shell", str(every)]
        done = subprocess.run(command, input=line, capture_output=True, check=True)
        return done.stdout.removeprefix(Frame(Kind.BOOT, 0).encode()), done.stderr

    return send


def replies(*requests):
    frames = Responder(Device(SPEC), True).receive(b"".join(requests))
    return b"".join(frame.encode() for frame in frames)


def test_the_shell_gets_its_own_bytes_and_none_of_ours(shared):
    assert shared(TYPED.join([b"", *REQUESTS, b""])) == (replies(*REQUESTS), TYPED * 6)
    assert shared(b"".join(REQUESTS)) == (replies(*REQUESTS), b"")


def test_requests_that_find_us_busy_are_still_ours(shared):
    line = TYPED + TYPED.join(REQUESTS)
    assert shared(line, every=1000) == (replies(REQUESTS[0]), TYPED * 5)


def test_a_stray_zero_costs_typed_text_at_most_one_byte(shared):
    keys = bytes(range(8, 256))
    for first in b"\r 1>":
        assert shared(b"".join(bytes([0, first, key]) for key in keys)) == (b"", keys)
    assert shared(b"\0help\r") == (b"", b"help\r")


@pytest.mark.parametrize(("kind", "most"), [(3, 16), (5, 62)])
def test_text_that_begins_like_a_request_is_soon_the_shells_again(shared, kind, most):
    assert len(shared(bytes([0, 2, kind]) + b"\1" * 300)[1]) == 302 - most


def test_a_request_is_answered_after_one_that_was_cut_short(shared):
    hello = REQUESTS[0]
    for size in range(1, 8):
        assert shared(hello[:size] + hello + TYPED, every=1000) == (replies(hello), TYPED)
