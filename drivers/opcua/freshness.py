"""Whether the timestamps of a node show that its value is out of date."""

from drivers.opcua.node import NodePoint, NodeValue
from drivers.reading import DeviceError, Quality


class Freshness:
    """An old stamp may mean only that the value has not changed (OPC UA Part 4, 7.7.3).

    So by default an age counts only once the server has renewed its own stamp on a value whose
    source stamp stood still. Such a server confirms a steady value for as long as it can.
    """

    def __init__(self, point: NodePoint) -> None:
        self._point = point
        self._counts = point.timestamp
        self._last: NodeValue | None = None

    def check(self, said: NodeValue) -> None:
        last = self._last
        self._last = said
        is_same_sample = last and said.source_stamp and said.source_stamp == last.source_stamp
        is_confirmed = last and is_same_sample and said.server_stamp != last.server_stamp
        if self._counts == "auto" and is_confirmed:
            self._counts = "server"
        stamps = {
            "source": said.source_stamp or said.server_stamp,
            "server": said.server_stamp or said.source_stamp,
        }
        stamp = stamps.get(self._counts)
        point = self._point
        if stamp and said.server_clock:
            age = (said.server_clock - stamp).total_seconds()
            if age > point.max_age:
                raise DeviceError(
                    Quality.STALE,
                    f"node {point.node} has not been updated for more than {point.max_age:g} s;"
                    " if the server stamps a value only when it changes, see the link's timestamp",
                )
