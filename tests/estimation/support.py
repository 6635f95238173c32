from rig.bench.recording import record
from simulators.scenarios.scenario import built_in, overlay

GAUGES = ["pump_pressure", "inlet_pressure"]
METER = [*GAUGES, "filtrate_flow"]
SCALE = [*GAUGES, "filtrate_mass"]
BOTH = [*METER, "filtrate_mass"]


def cycle(signals=BOTH, events=(), **changes):
    """A minute on the bench cell, some 700 periods, run until past its best stop."""
    tables = overlay({"instruments": {"signals": signals}, "events": list(events)}, changes)
    recording = record(built_in("bench-cell", **tables))
    assert recording.trip is None
    return recording


def at_share(recording, share):
    return recording.estimates[int(share * recording.best)]


def at_stop(recording):
    return next(estimate for estimate in recording.estimates if estimate.stop_now)


def best_time(recording):
    return recording.samples[recording.best].time


def loss(recording):
    stopped = recording.estimates.index(at_stop(recording))
    return 1 - recording.mean_flows[stopped] / recording.mean_flows[recording.best]


def findings(recording):
    return {finding.code for estimate in recording.estimates for finding in estimate.findings}
