"""Today's code keeps all that a release had, and the check notices when it does not."""

import copy
import shutil
import tomllib

import pytest

import morris_regs
from released import generated, python_api
from released.command_line import shape
from released.pinning import KEYED_SPEC, RELEASES, REQUIRED, breaches, firmware, pin, releases_with
from released.record import SURFACES, observe
from support import ROOT, need

TOOLS = {"c_programs": ("gcc", "g++", "cmake", "make"), "uplinks": ("duk",)}


def test_each_release_is_pinned():
    assert RELEASES[:2] == ["0.1.0", "0.2.0"]
    for name in SURFACES:
        assert releases_with(name) == (RELEASES[1:] if name == "uplinks" else RELEASES)


def test_the_arduino_library_has_the_projects_version():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert f"version={version}" in (ROOT / "hw/arduino/library.properties").read_text().split()


@pytest.mark.parametrize("name", SURFACES)
def test_nothing_released_is_gone_or_changed(name, tmp_path):
    need(*TOOLS.get(name, ()))
    now = observe(name, tmp_path)
    for release in releases_with(name):
        found = breaches(pin(release, name), now, release)
        assert not found, "\n".join(found)


@pytest.mark.parametrize("generated_again", [False, True])
def test_a_released_folder_builds_a_released_program_that_is_read(tmp_path, generated_again):
    need("gcc")
    library = shutil.copytree(firmware("0.2.0"), tmp_path / "morris")
    if generated_again:
        generated.generate("c", library, spec=KEYED_SPEC)
    program = generated.build(library, "sensor.c", tmp_path / "program")
    pinned = pin("0.2.0", "c_programs")
    assert generated.printed_by(program) == pinned["keyed"]
    assert generated.read_with_elf(program) == pinned["read with --elf"]


def mappings(value):
    if isinstance(value, dict):
        yield value
        for item in list(value.values()):
            yield from mappings(item)


@pytest.mark.parametrize("name", SURFACES)
def test_each_entry_of_a_pin_is_checked(name):
    for part, pinned in pin(releases_with(name)[0], name).items():
        now = {part: copy.deepcopy(pinned)}
        for mapping in mappings(now):
            for key, value in list(mapping.items()):
                del mapping[key]
                assert breaches({part: pinned}, now)
                mapping[key] = [*value, "new"] if key == REQUIRED else "changed"
                assert breaches({part: pinned}, now)
                mapping[key] = value
            mapping["an addition"] = 1
            assert not breaches({part: pinned}, now)
            del mapping["an addition"]


@pytest.mark.parametrize(
    ("merge", "breach"),
    [
        (lambda one, other, seed=None, more=1, *, yet_more=2: 0, None),
        (lambda one, other=None, seed=None: 0, None),
        (lambda one, other: 0, "/seed: is gone"),
        (lambda one, another, seed=None: 0, "/other: is gone"),
        (lambda one, other, seed=0: 0, "/seed/default: was 'None', is '0'"),
        (lambda one, other, more=1, seed=None: 0, "/seed/position: was 2, is 3"),
        (lambda one, other, *, seed=None: 0, "/seed/position: is gone"),
        (lambda one, other, seed=None, *, more: 0, "/more: is now required"),
    ],
)
def test_a_changed_signature_is_noticed(merge, breach):
    pinned = pin("0.1.0", "python")["morris_regs"]["merge"]
    found = breaches(pinned, python_api.parameters(merge))
    assert breach in found if breach else not found


def test_a_changed_default_seed_is_noticed(monkeypatch, tmp_path):
    def reseeded(*arguments):
        return morris_regs.Spec(*arguments).with_seed(2)

    monkeypatch.setattr("released.registers.Spec", reseeded)
    found = breaches(pin("0.1.0", "registers"), observe("registers", tmp_path))
    assert any(line.startswith("/classic, default/plain/state: was") for line in found)


def test_a_field_of_another_type_is_noticed():
    pinned = pin("0.1.0", "fields")["read"]["json"]
    found = breaches(pinned, shape({"version": "1", "counters": [{"raw": 3}]}, {}))
    assert {"/version/(number): is gone", "/counters/[]/raw/[]: is gone"} <= set(found)


@pytest.mark.parametrize(
    ("old", "new", "breach"),
    [
        ("output wire ready", "output wire is_ready", "/ports/ready: is gone"),
        ("MIRROR = 1", "MIRROR = 0", "/parameters/MIRROR: was"),
        ("\n);", ",\n    input wire enable\n);", "/enable: is now required"),
    ],
)
def test_a_changed_verilog_port_is_noticed(tmp_path, old, new, breach):
    source = (generated.generate("verilog", tmp_path) / "morris_counters.v").read_text()
    now = generated.module_header(source.replace(old, new, 1))
    (found,) = breaches(pin("0.1.0", "folders")["morris_counters"], now)
    assert found.startswith(breach)


def test_a_changed_c_declaration_is_noticed(tmp_path):
    need("gcc")
    header = generated.generate("c", tmp_path) / "morris.h"
    header.write_text(header.read_text().replace("uint16_t morris_rung", "uint8_t morris_rung"))
    with pytest.raises(AssertionError, match="incompatible-pointer-types"):
        generated.build(tmp_path, "program.c", tmp_path / "program", sources=())
