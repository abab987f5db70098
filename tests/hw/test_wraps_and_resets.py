"""The numbers that tell a host of a device's past, where they wrap and where a reset falls.

The C library is called directly. Each fresh copy of it is one boot.
"""

import ctypes
import shutil

import pytest

from bench.toolchain import STRICT, library, run
from firmware_sim import Device
from firmware_sim.counting.device import core_of
from firmware_sim.serving.responder import Responder
from morris_regs import Bank, Spec
from morris_regs.specs.description import describe
from morris_regs.wire import messages
from morris_regs.wire.frames import Frame, FrameParser
from morris_regs.wire.image import Image
from morris_regs.wire.messages import Flag, Kind, Status
from morris_regs.wire.pages import BankPages
from morris_regs.wire.uplink import Layout
from support import need

SPEC = Spec(Bank("a", 2, scheme="exact"))
BLANK = Image.decode(Device(SPEC).save())
IMAGE_BYTES = len(BLANK.encode())
COUNTERS_PAGE = BankPages(SPEC, len(describe(SPEC).data)).numbers[0]
LAST_WORD = 2**32 - 1
PUT = ctypes.CFUNCTYPE(None, ctypes.c_uint8)
WRITE = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_uint32, ctypes.c_uint8)


class Firmware:
    def __init__(self, path):
        self.c, self._line = ctypes.CDLL(str(path)), bytearray()
        self._put = PUT(self._line.append)
        self.c.morris_uplink.restype = ctypes.c_uint8
        self.c.morris_init(0)

    def skip_to(self, round_=0, pushes=0):
        ctypes.c_uint32.in_dll(self.c, "morris_priv_round").value = round_ << 16
        ctypes.c_uint16.in_dll(self.c, "morris_priv_pushes").value = pushes

    def add(self, weight):
        self.c.morris_add(0, 0, weight)

    def reset(self):
        self.c.morris_reset(0, 0)

    def uplink(self):
        packet = ctypes.create_string_buffer(11)
        size = self.c.morris_uplink(packet, 11)
        return packet.raw[:size]

    def save(self, reset_at=None):
        """An interrupt resets counter 0 as the byte at `reset_at` is written."""
        image = bytearray()

        def write(_, at, byte):
            image.append(byte)
            if at == reset_at:
                self.reset()

        self.c.morris_save_to(WRITE(write), None)
        return bytes(image)

    def restore(self, image):
        assert self.c.morris_restore(image) == 1

    def link(self):
        self.c.morris_link_init(self._put)

    def push(self):
        self._line.clear()
        self.c.morris_push(0, 0)
        return bytes(self._line)

    def ask(self, kind, body):
        self._line.clear()
        for byte in Frame(kind, 1, body).encode():
            self.c.morris_receive(byte)
        self.c.morris_serve()
        return bytes(self._line)


class Emulator:
    def __init__(self):
        self.device = Device(SPEC)
        self.save, self.restore = self.device.save, self.device.restore

    def skip_to(self, round_=0, pushes=0):
        core = core_of(self.device)
        core.round, core.history.pushes = round_ << 16, pushes

    def add(self, weight):
        self.device.count(0, weight)

    def reset(self):
        self.device.reset(0)

    def uplink(self):
        return self.device.uplink(11)

    def link(self):
        self.responder = Responder(self.device, test_commands=False)

    def push(self):
        return b"".join(frame.encode() for frame in self.responder.push())

    def ask(self, kind, body):
        (reply,) = self.responder.receive(Frame(kind, 1, body).encode())
        return reply.encode()


class Both:
    """Makes each call on the firmware and on the emulator, which must give the same bytes."""

    def __init__(self, firmware):
        self.sides = firmware, Emulator()

    def __getattr__(self, name):
        def call(*arguments, **keys):
            ours, theirs = (getattr(side, name)(*arguments, **keys) for side in self.sides)
            assert ours == theirs, name
            return ours

        return call


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    need("gcc")
    folder = library(SPEC, tmp_path_factory.mktemp("library"))
    sources = "morris.c", "morris_link.c"
    run("gcc", *STRICT, "-shared", "-fPIC", *sources, "-o", "morris.so", cwd=folder)
    return folder / "morris.so"


@pytest.fixture
def firmware(compiled, tmp_path):
    return Firmware(shutil.copy(compiled, tmp_path))


@pytest.fixture
def device(firmware):
    return Both(firmware)


def next_round(device):
    """The header of its one packet."""
    packet = device.uplink()
    assert device.uplink() == b""
    return Layout(SPEC).header(packet)


def status_in(line):
    (reply,) = FrameParser().feed(line)
    return Status.decode(reply.body)


def saved(device):
    return Image.decode(device.save())


def test_a_reset_before_any_counts_have_left_is_no_news(device):
    device.reset()
    assert next_round(device).clears == 0


@pytest.mark.parametrize("look", [next_round, saved])
def test_a_reset_shows_where_the_round_wraps(device, look):
    device.skip_to(round_=0xFFFF)
    assert next_round(device)[1:3] == (0, 0xFFFF)
    device.reset()
    after = look(device)
    assert (after.clears, after.round) == (1, 0)


@pytest.mark.parametrize("look", [next_round, saved])
def test_a_reset_shows_where_the_number_of_pushes_wraps(device, look):
    device.link()
    device.skip_to(pushes=0xFFFF)
    device.push()
    device.reset()
    assert look(device).clears == 1
    assert saved(device).pushes == 0


def test_a_link_that_starts_late_loses_no_reset(device):
    next_round(device)
    device.reset()
    assert next_round(device).clears == 1
    device.reset()
    device.link()
    assert next_round(device).clears == 2


def test_a_page_is_taken_and_released_where_clears_wraps(device):
    device.restore(BLANK._replace(clears=LAST_WORD).encode())
    device.link()
    device.ask(Kind.HELLO, messages.WORD.pack(5))
    device.add(9)
    take = messages.TAKE.pack(COUNTERS_PAGE, LAST_WORD)
    assert device.ask(Kind.TAKE, take) == device.ask(Kind.TAKE, take)
    device.ask(Kind.RELEASE, messages.WORD.pack(LAST_WORD))
    image = saved(device)
    assert (image.clears, image.registers) == (0, b"\0\0")


def test_images_with_one_clears_never_lie_either_side_of_a_reset(firmware):
    """Wherever in a save the reset falls, and whether or not the image holds the old count."""
    for moment in range(IMAGE_BYTES):
        firmware.add(9)
        before = saved(firmware)
        during = Image.decode(firmware.save(reset_at=moment))
        after = saved(firmware)
        assert before.clears < after.clears
        assert before.clears <= during.clears <= after.clears
        for other in before, after:
            if during.clears == other.clears:
                assert during.registers == other.registers, moment


@pytest.mark.parametrize(
    ("older", "newer"),
    [(1, 2), (LAST_WORD, 0), (LAST_WORD, 1), (0, 1), (2**31 - 1, 2**31), (5, 2**31 + 4)],
)
def test_the_newer_image_is_ahead_by_under_half_the_range(firmware, older, newer):
    def choice(first, second):
        read = firmware.c.morris_read_memory
        return firmware.c.morris_newer(read, first.encode(), second.encode())

    older, newer = BLANK._replace(saves=older), BLANK._replace(saves=newer)
    assert (choice(older, newer), choice(newer, older)) == (2, 1)
    assert newer.newer_than(older) and not older.newer_than(newer)


@pytest.mark.parametrize(("torn", "choice"), [((0,), 2), ((1,), 1), ((0, 1), 0)])
def test_a_torn_image_is_never_the_newer(firmware, torn, choice):
    images = [firmware.save(), firmware.save()]
    for at in torn:
        images[at] = images[at][:30].ljust(IMAGE_BYTES, b"\xff")
    assert firmware.c.morris_newer(firmware.c.morris_read_memory, *images) == choice


def test_saves_wrap_and_restores_never_return_to_none(device):
    device.restore(BLANK._replace(saves=LAST_WORD, restores=LAST_WORD).encode())
    image = saved(device)
    assert (image.saves, image.restores) == (0, LAST_WORD)


def test_a_restore_brings_back_round_and_clears_whatever_came_since(device):
    next_round(device)
    image = device.save()
    next_round(device)
    device.reset()
    device.restore(image)
    header = next_round(device)
    assert (header.round, header.clears) == (1, 0)


def test_a_restore_lets_go_of_a_held_page(device):
    device.link()
    image = device.save()
    hello = messages.WORD.pack(5)
    device.ask(Kind.HELLO, hello)
    device.ask(Kind.TAKE, messages.TAKE.pack(COUNTERS_PAGE, 0))
    assert status_in(device.ask(Kind.HELLO, hello)).flags & Flag.HOLDING
    device.restore(image)
    assert not status_in(device.ask(Kind.HELLO, hello)).flags & Flag.HOLDING


def test_an_emulated_restart_is_a_new_firmwares_boot(firmware):
    emulator = Emulator()
    next_round(emulator)
    emulator.reset()
    emulator.save()
    core_of(emulator.device).restart()
    assert (emulator.uplink(), emulator.save()) == (firmware.uplink(), firmware.save())
