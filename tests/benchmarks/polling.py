"""Our polling beside a plain pymodbus loop, against the same instruments on a paced link.

python -m tests.benchmarks.polling
"""

import argparse
import logging
import multiprocessing
import statistics
import tempfile
import time
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from pymodbus.client import ModbusSerialClient
from pymodbus.exceptions import ModbusException

from rig.config.rig_file import load_rig
from rig.service.hardware import Hardware
from tests.drivers.rigs import on_real_ports, pressure

SIGNALS = {
    "pump_pressure": pressure(1),
    "inlet_pressure": pressure(2),
    "outlet_pressure": pressure(3),
    "feed_flow": pressure(4, unit="m3/h"),
    "filtrate_flow": pressure(5, unit="m3/h"),
}
DEAD = "inlet_pressure"
TIMEOUT = 0.2


def serve(folder, baud, dead, pipe):
    link = {"baud": baud, "timeout": f"{TIMEOUT} s"}
    with on_real_ports(folder, SIGNALS, link, paced=True) as (_, rack, rig):
        if dead:
            rack.cause("silent", DEAD)
        pipe.send(rig.path)
        pipe.recv()


@contextmanager
def instruments(baud, dead):
    """In a process of their own, so that they never wait for the client's interpreter."""
    ours, theirs = multiprocessing.Pipe()
    with tempfile.TemporaryDirectory() as folder:
        process = multiprocessing.Process(target=serve, args=(Path(folder), baud, dead, theirs))
        process.start()
        try:
            yield load_rig(ours.recv())
        finally:
            ours.send(None)
            process.join()


@contextmanager
def filter_rig(rig):
    with closing(Hardware(rig, time.monotonic)) as hardware:

        def poll():
            began = time.monotonic()
            hardware.poll()
            hardware.wait(None)
            readings = hardware.readings().values()
            return sum(one.value is not None and one.time > began for one in readings)

        yield poll


@contextmanager
def plain_pymodbus(rig):
    """With its retries off, which is the kindest setting when a device is dead."""
    link = rig.config.links["bus"]
    with ModbusSerialClient(link.address, baudrate=link.baud, timeout=TIMEOUT, retries=0) as client:

        def poll():
            good = 0
            for keys in SIGNALS.values():
                with suppress(ModbusException):
                    reply = client.read_holding_registers(0, count=2, device_id=keys["device"])
                    client.convert_from_registers(reply.registers, client.DATATYPE.FLOAT32)
                    good += 1
            return good

        yield poll


def poll_time(poll, seconds):
    """The median, back to back."""
    ends, times = time.monotonic() + seconds, []
    while (began := time.monotonic()) < ends:
        poll()
        times.append(time.monotonic() - began)
    return statistics.median(times)


def share_of_rate(poll, period, seconds):
    """The live devices' good readings, as a share of one each period."""
    began = due = time.monotonic()
    good = 0
    while due < began + seconds:
        good += poll()
        due = max(due + period, time.monotonic())
        time.sleep(max(due - time.monotonic(), 0))
    return good / (len(SIGNALS) - 1) / ((due - began) / period)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=15, help="for each measurement")
    seconds = parser.parse_args().seconds
    logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
    print("Five devices with one float each. Then one is dead, with a timeout of 200 ms,")
    print("and the period is 200 ms at 9600 baud and 100 ms at 19200.")
    print("baud   client      poll (ms)  / wire minimum  others' rate: first 6 s  from then on")
    for baud, period in ((9600, 0.2), (19200, 0.1)):
        # 8 bytes out and 9 back, of 10 bits each, and 3.5 characters of silence after both.
        minimum = len(SIGNALS) * (17 * 10 + 2 * 3.5 * 11) / baud
        for client in (filter_rig, plain_pymodbus):
            with instruments(baud, dead=False) as rig, client(rig) as poll:
                median = poll_time(poll, seconds / 3)
            with instruments(baud, dead=True) as rig, client(rig) as poll:
                early, later = (share_of_rate(poll, period, span) for span in (6, seconds))
            name = client.__name__.replace("plain_", "").replace("_", "-")
            speed = f"{median * 1e3:9.1f}  {median / minimum:14.3f}"
            print(f"{baud:<6} {name:<11} {speed}  {early:23.1%}  {later:12.1%}")


if __name__ == "__main__":
    main()
