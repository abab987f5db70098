"""What firmware never calls costs it next to nothing, even without --gc-sections."""

import ctypes
import re

import pytest

from bench.toolchain import STRICT, library, run
from firmware_sim import Device
from morris_regs import Bank, Spec, load_spec
from released.pinning import SPEC, firmware
from support import need

COUNTS = """#include "morris.h"
int main(void) { morris_init(0); for (;;) morris_count(0, 0); }
"""
SAVES = """#include "morris.h"
void save(uint8_t *image) { morris_save(image); }
"""
RESTORES = """#define read(a, b, c) lwip_read(a, b, c)
#define write(a, b, c) lwip_write(a, b, c)
#include "morris.h"
#include <stdio.h>
extern "C" void save(uint8_t *image);
int main()
{
    static uint8_t first[MORRIS_IMAGE_BYTES], second[MORRIS_IMAGE_BYTES];
    morris_init(0);
    morris_count(0, 0);
    save(first);
    morris_save(second);
    printf("%d ", morris_newer(morris_read_memory, first, second));
    save(first);
    printf("%d ", morris_newer(morris_read_memory, first, second));
    morris_init(0);
    printf("%d ", morris_restore(first));
    printf("%u", morris_estimate(0, 0));
}
"""


def linked(folder, scratch, sources, *flags):
    (scratch / "main.c").write_text(COUNTS)
    files = scratch / "main.c", *(folder / name for name in sources)
    image = scratch / "firmware.elf"
    run("avr-gcc", "-mmcu=atmega328p", *STRICT, *flags, "-I", folder, *files, "-o", image)
    text, data, bss = map(int, run("avr-size", image).splitlines()[1].split()[:3])
    return text + data, data + bss, run("avr-nm", image)


@pytest.mark.parametrize("sources", [["morris.c"], ["morris.c", "morris_link.c"]])
def test_firmware_of_the_first_release_grows_little(tmp_path, sources):
    need("avr-gcc")
    flags = "-Os", "-DMORRIS_TEST_COMMANDS=0"
    flash, ram, _ = linked(library(load_spec(SPEC), tmp_path / "c"), tmp_path, sources, *flags)
    old_flash, old_ram, _ = linked(firmware("0.1.0"), tmp_path, sources, *flags)
    assert flash - old_flash <= 1280
    assert ram - old_ram <= 20


def test_an_unoptimised_build_has_no_saving_estimates_or_uplinks(tmp_path):
    need("avr-gcc")
    symbols = linked(library(load_spec(SPEC), tmp_path / "c"), tmp_path, ["morris.c"], "-O0")[2]
    assert "morris_count" in symbols
    for name in "save", "restore", "lent", "estimate", "divide", "sums", "uplink":
        assert not re.search(f"morris_(priv_)?{name}", symbols)


@pytest.mark.parametrize("export", ["-DMORRIS_EXPORT_ALL=0", "-DMORRIS_EXPORT_ALL=1"])
def test_files_share_one_count_of_saves_whatever_their_language_and_macros(tmp_path, export):
    need("gcc", "g++")
    library(Spec(Bank("a", 4, full_scale=1e6)), tmp_path)
    (tmp_path / "saves.c").write_text(SAVES)
    (tmp_path / "restores.cpp").write_text(RESTORES)
    strict = *STRICT, export, "-Wconversion", "-Wcast-qual", "-pedantic"
    run("gcc", "-c", export, "morris.c", cwd=tmp_path)
    run("gcc", "-c", "-std=c99", *strict, "saves.c", cwd=tmp_path)
    others = "saves.o", "morris.o", "-o", "program"
    run("g++", *STRICT, export, "-Wconversion", "restores.cpp", *others, cwd=tmp_path)
    assert run(tmp_path / "program") == "2 1 1 1"


def test_on_a_desktop_another_language_can_call_every_function(tmp_path):
    need("gcc")
    spec = Spec(Bank("a", 4, full_scale=1e6))
    library(spec, tmp_path)
    run("gcc", *STRICT, "-shared", "-fPIC", "morris.c", "-o", "morris.so", cwd=tmp_path)
    c, device = ctypes.CDLL(str(tmp_path / "morris.so")), Device(spec)
    c.morris_init(0)
    c.morris_add(0, 2, 5000)
    device.count(2, 5000)
    assert c.morris_estimate(0, 2) == round(device.read().estimates().estimate[2])
    c.morris_save(image := ctypes.create_string_buffer(200))
    assert image.raw.startswith(device.save())
    assert c.morris_restore(image) == 1
    assert c.morris_uplink(image, 51) & 0xFF == len(device.uplink(51))
