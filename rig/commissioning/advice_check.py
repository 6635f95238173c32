"""Whether the places that are to take advice exist. Nothing is written to them."""

from drivers.reading import DeviceError
from rig.commissioning import output_advice
from rig.commissioning.opcua_check import require_writable
from rig.commissioning.results import SignalResult
from rig.config.sources import ModbusSource, NodeSource
from rig.service.instruments import ModbusBus, OpcUaLink
from rig.signals import ADVICE_COUNTER, ADVICE_VALID

_WITHOUT = {
    ADVICE_VALID: "the PLC cannot tell whether there is a forecast",
    ADVICE_COUNTER: "the PLC cannot tell if this program has died",
}


def check_advice(connection: ModbusBus | OpcUaLink) -> list[SignalResult]:
    results = []
    for source in connection.advice:
        results.append(result := SignalResult(name=source.name, link=connection.name))
        try:
            if isinstance(connection, OpcUaLink):
                assert isinstance(source, NodeSource)
                require_writable(source.point, connection)
            else:
                assert isinstance(source, ModbusSource)
                _read_register(source, connection, result)
        except DeviceError as error:
            result.fail(error)
    listed = [source.name for source in connection.advice]
    for name, harm in _WITHOUT.items():
        if results and name not in listed:
            results[0].warnings.append(f"{harm}; add [signals.{name}]")
    return results


def _read_register(source: ModbusSource, bus: ModbusBus, result: SignalResult) -> None:
    point = source.point
    if not point.entry.read_back:
        output_advice.note_write_only(result, "read_back is false")
        return
    result.registers = bus.link.read(point.device, point.block)
    result.raw = point.raw({point.block: result.registers})
    result.round_trip = bus.link.round_trip
