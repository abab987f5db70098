"""The example router under QEMU, from a capture's packets to a table of addresses."""

import re
import socket
import sys
from collections import Counter

import dpkt

from bench.toolchain import run
from firmware_support import board_build, under_qemu
from support import ROOT

SPEC, MAIN, CAPTURE = (ROOT / f"examples/talkers.{ending}" for ending in ("toml", "c", "pcap"))


def bytes_by_sender():
    sent = Counter()
    with CAPTURE.open("rb") as file:
        for _, frame in dpkt.pcap.Reader(file):
            packet = dpkt.ethernet.Ethernet(frame).data
            sent[socket.inet_ntoa(packet.src)] += 14 + packet.len
    return sent


def test_the_firmware_lists_the_top_talkers_as_simulate_does(morris, tmp_path):
    image = board_build("microbit", SPEC, tmp_path, f"MAIN={MAIN}")
    with under_qemu("microbit", image) as port:
        run(sys.executable, ROOT / "examples/send_packets.py", CAPTURE, port)
        table = morris("read", port, "--timeout", 20).out
        read = morris("read", port, "--timeout", 20, "--format", "json").counters
    traffic = CAPTURE, "--key", "src", "--weight", "talkers=bytes"
    simulated = morris("simulate", SPEC, *traffic, "--format", "json").counters
    assert [{**row, "true": None} for row in read] == [{**row, "true": None} for row in simulated]
    sent, sources = bytes_by_sender(), read[-1]
    rows = re.findall(r"^(\d+\.\d+\.\d+\.\d+) +([\d,]+) ", table, re.MULTILINE)
    assert rows[:5] == [(address, f"{count:,}") for address, count in sent.most_common(5)]
    assert sources["low"] <= len(sent) <= sources["high"]
    assert re.search(rf"\b{sources['estimate']:.0f}\b", table.partition("sources")[2])


def test_a_misspelt_bank_is_not_taken_for_a_field_of_the_capture(morris):
    for flag, field in ("--key", "src"), ("--weight", "bytes"):
        done = morris("simulate", SPEC, CAPTURE, flag, f"talker={field}")
        assert done.refused("no bank 'talker'", "did you mean 'talkers'?")
