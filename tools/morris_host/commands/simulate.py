from dataclasses import replace
from pathlib import Path
from typing import Annotated

from firmware_sim import Device
from firmware_sim.traffic.options import Traffic
from morris_host.commands import options as o
from morris_host.commands.traffic import TimeColumn, count_traffic, seeded_spec, with_traffic
from morris_host.output.showing import Output
from morris_host.output.traces import check_trace, check_traceable
from morris_host.terminal import note
from morris_regs.errors import warn
from morris_regs.specs.periods import has_periods


@with_traffic
def simulate(
    spec: o.SpecFile,
    traffic: Traffic,
    time_column: TimeColumn = None,
    rate: Annotated[
        float | None, o.option("--rate", "N", "Turn periods as if N events came each second.")
    ] = None,
    seed: o.Seed = None,
    save: o.Save = None,
    trace: Annotated[
        Path | None, o.option("--trace", "FILE", "Write every draw and register: .csv or .vcd.")
    ] = None,
    form: o.Format = "table",
    confidence: o.Confidence = 0.95,
    interval: o.Interval = "exact",
    top: o.Top = None,
    plot: o.Plot = None,
) -> None:
    """Count traffic on an emulated device, and show estimates beside the truth."""
    output = Output(form, confidence, top, plot, traffic.bank, interval=interval)
    check_trace(trace)
    traffic = replace(traffic, time=time_column, rate=rate)
    device = Device(seeded_spec(spec, seed))
    if trace:
        check_traceable(device.spec, traffic.bank)
    if rate and not has_periods(device.spec):
        warn("no bank has periods, so --rate plays no part; add periods = 2 to one")
    if not traffic.given:
        note("note: no traffic was given, so this is --workload zipf --events 1e6")
    with o.dump_log(save) as log:
        count_traffic(device, traffic, trace)
        reading = device.read()
        if log:
            log.append(reading)
    output.show(output.report(reading))
