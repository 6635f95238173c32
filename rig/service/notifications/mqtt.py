"""Publishes the rig's state to an MQTT broker. It subscribes to nothing."""

import math
import re
import threading
import time
from collections import ChainMap, deque
from typing import Self

from rig.config.notify import MqttSection
from rig.config.rig_file import RigFile
from rig.control.values import Event, Step
from rig.estimation.estimate import Finding
from rig.service.credentials import Credentials
from rig.service.notifications import payloads
from rig.service.notifications.broker import Broker, BrokerLogin
from rig.signals import SIGNALS, rows_among

_FIRST_RETRY = 0.5  # s, doubled after each failure
_LONGEST_RETRY = 8.0  # s, so that alarms follow soon after the broker is back
_MOST_WAITING = 1000  # events, which bounds the memory in a long outage
_SETTLED = 30.0
"""Seconds. Another client with our name comes back sooner, and so ends our connection."""
_OUSTINGS = 2
"""Short connections in a row, which a broker that restarts does not explain."""


class MqttNotifier:
    def __init__(self, rig: RigFile, section: MqttSection, grace: float = 5.0) -> None:
        """On closing, the broker gets `grace` seconds to take the last messages."""
        self._name = rig.config.name
        self._section = section
        self._grace = grace
        self._topic = section.topic or "filter-rig/" + re.sub(r"[^\w.-]+", "-", self._name)
        credentials = Credentials(section, "notify.mqtt", rig.path)
        self._login = BrokerLogin(
            *section.host_and_port,
            section.username,
            credentials.password(),
            credentials.tls_context() if section.tls else None,
        )
        self._rows = ChainMap(rows_among(rig.config.settings().signals), SIGNALS)
        self._step: Step | None = None
        self._events: deque[tuple[Event, float]] = deque(maxlen=_MOST_WAITING)
        self._unconfirmed: tuple[Event, float] | None = None
        self._failure: str | None = None
        self._broker: Broker | None = None
        self._connected_at: float | None = None
        self._short_connections = 0
        self._deadline = math.inf
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._work, name="notify-mqtt", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._deadline = time.monotonic() + self._grace
        self._closing.set()
        self._thread.join(self._grace + 1)

    def observe(self, step: Step) -> None:
        self._step = step
        self._events.extend((event, time.time()) for event in step.events)

    def faults(self) -> list[Finding]:
        if self._short_connections >= _OUSTINGS and not self._is_settled():
            text = (
                f"The MQTT broker at {self._section.address} keeps ending the connection, most"
                f" likely because another rig also publishes as {self._topic}."
            )
            advice = "Give each rig its own name, or its own notify.mqtt.topic."
            return [Finding("mqtt-offline", text, advice)]
        if not (failure := self._failure):
            denied = self._broker.denied if self._broker else {}
            topics = ", ".join(f"{topic} ({reason})" for topic, reason in sorted(denied.items()))
            text = f"The MQTT broker at {self._section.address} refuses {topics}."
            advice = "Change the broker's access list or its limit, or change notify.mqtt.topic."
            return [Finding("mqtt-denied", text, advice)] if denied else []
        text = f"Nothing reaches the MQTT broker at {self._section.address}: {failure}."
        advice = "Check the broker and [notify.mqtt]. The rig runs on, and keeps trying."
        return [Finding("mqtt-offline", text, advice)]

    def _work(self) -> None:
        delay = 0.0
        while not delay or not self._closing.wait(delay):
            try:
                self._serve()
                return
            except Exception as error:  # names, sockets and TLS each fail in ways of their own
                was_short = self._connected_at is not None and not self._is_settled()
                is_new = not delay or self._is_settled()
                delay = _FIRST_RETRY if is_new else min(2 * delay, _LONGEST_RETRY)
                self._short_connections = self._short_connections + 1 if was_short else 0
                self._connected_at = None
                self._failure = str(getattr(error, "strerror", None) or error)

    def _is_settled(self) -> bool:
        since = self._connected_at
        return since is not None and time.monotonic() - since > _SETTLED

    def _serve(self) -> None:
        broker = Broker(self._login, self._topic, lambda: time.monotonic() > self._deadline)
        self._broker = broker
        self._failure = None
        self._connected_at = time.monotonic()
        published: Step | None = None
        published_at = 0.0
        while True:
            closing = self._closing.is_set()
            had_events = self._publish_events(broker)
            if step := self._step:
                alarms = payloads.alarms(step)
                alarms_changed = published is None or alarms != payloads.alarms(published)
                # A state that is not renewed shows, by its age, that control has stalled.
                due = (
                    step is not published
                    and time.monotonic() - published_at >= self._section.interval
                )
                if due and not broker.retains:  # for those who have subscribed since
                    broker.publish("online", True)
                if alarms_changed or (due and not broker.retains):
                    broker.publish("alarms", alarms)
                if alarms_changed or had_events or due or closing:
                    broker.publish(
                        "state", payloads.state(self._name, step, time.time(), self._rows)
                    )
                    published = step
                    published_at = time.monotonic()
            if closing:
                broker.leave()
                return
            broker.listen()

    def _publish_events(self, broker: Broker) -> bool:
        count = len(self._events) + bool(self._unconfirmed)
        for _ in range(count):
            self._unconfirmed = self._unconfirmed or self._events.popleft()
            broker.publish("events", payloads.event(self._name, *self._unconfirmed), retain=False)
            self._unconfirmed = None
        return count > 0
