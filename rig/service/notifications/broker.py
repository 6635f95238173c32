"""One connection to an MQTT broker. Every call waits, so it belongs on a thread of its own."""

import hashlib
import json
import ssl
from collections.abc import Callable
from dataclasses import dataclass, field

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.reasoncodes import ReasonCode

_KEEPALIVE = 15
_POLL = 0.2
_TOO_NEW = "Unsupported protocol version"


@dataclass(frozen=True)
class BrokerLogin:
    host: str
    port: int
    username: str | None
    password: str | None = field(repr=False)
    tls: ssl.SSLContext | None


class Broker:
    """Keeps `online` true while it lasts. Raises OSError when the connection fails."""

    def __init__(self, login: BrokerLogin, topic: str, out_of_time: Callable[[], bool]) -> None:
        self._topic, self._out_of_time = topic, out_of_time
        self._reason_codes: dict[int, ReasonCode] = {}
        self.denied: dict[str, str] = {}
        """The topics whose last message the broker refused, each with its reason."""
        try:
            # Under 3.1.1 a broker acknowledges even a message that its access list denies.
            self._connect(login, MQTTProtocolVersion.MQTTv5)
        except ConnectionError:
            if out_of_time() or (self._answers and self._answers[0] != _TOO_NEW):
                raise
            self._connect(login, MQTTProtocolVersion.MQTTv311)
        self.publish("online", True)

    def _connect(self, login: BrokerLogin, version: MQTTProtocolVersion) -> None:
        topic = self._topic
        # A fixed identity makes the broker drop a dead connection, and publish its will, before
        # it accepts the new one.
        identity = "rig" + hashlib.sha256(topic.encode()).hexdigest()[:20]
        client = Client(
            CallbackAPIVersion.VERSION2, identity, protocol=version, reconnect_on_failure=False
        )
        client.will_set(f"{topic}/online", "false", qos=1, retain=True)
        if login.username:
            client.username_pw_set(login.username, login.password)
        if login.tls:
            client.tls_set_context(login.tls)
        answers: list[ReasonCode] = []
        client.on_connect = lambda _client, _data, _flags, code, _properties: answers.append(code)
        client.on_publish = lambda _c, _d, number, code, _p: self._reason_codes.update(
            {number: code}
        )
        self._client, self._answers = client, answers
        client.connect(login.host, login.port, _KEEPALIVE)
        while not client.is_connected():
            self.listen()

    def listen(self) -> None:
        """Keeps the connection alive for a moment."""
        if self._client.loop(_POLL) or self._out_of_time():
            if not self._answers:
                raise ConnectionError("it does not answer; do both ends agree on TLS?")
            if self._answers[0].is_failure:
                raise ConnectionError(f"it refused the connection ({self._answers[0]})")
            raise ConnectionError("the connection was lost")

    def publish(self, subtopic: str, payload: object, *, retain: bool = True) -> None:
        """Returns once the broker has it, so that nothing piles up behind a slow one."""
        topic = f"{self._topic}/{subtopic}"
        sent = self._client.publish(topic, json.dumps(payload), 1, retain)
        while sent.rc or not sent.is_published():
            self.listen()
        code = self._reason_codes.pop(sent.mid)
        others = {name: reason for name, reason in self.denied.items() if name != topic}
        self.denied = others | ({topic: str(code)} if code.is_failure else {})

    def leave(self) -> None:
        self.publish("online", False)
        self._client.disconnect()
        self._client.loop_write()
