"""One connection to an MQTT broker. Every call waits, so it belongs on a thread of its own."""

import hashlib
import json
import math
import ssl
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

_POLL = 0.2  # s for which an event may wait to be published
_TOO_NEW = "Unsupported protocol version"
_PACKET_OVERHEAD = 10
"""Bytes of a message besides its topic and its payload, at most."""


@dataclass(frozen=True)
class BrokerLogin:
    host: str
    port: int
    username: str | None
    password: str | None = field(repr=False)
    tls: ssl.SSLContext | None


@dataclass(frozen=True)
class _Terms:
    """What we ask of a broker. One that speaks MQTT 5 says where it offers less."""

    # Under 3.1.1 a broker acknowledges even a message that its access list denies.
    version: MQTTProtocolVersion = MQTTProtocolVersion.MQTTv5
    qos: int = 1
    retains: bool = True
    keepalive: int = 15
    largest_packet: float = math.inf

    def after_refusal(self, reason: ReasonCode | None) -> "_Terms":
        """The same terms, if less would not help."""
        if reason is None or reason == _TOO_NEW:
            return replace(self, version=MQTTProtocolVersion.MQTTv311)
        if reason == "QoS not supported":
            return replace(self, qos=0)
        if reason == "Retain not supported":
            return replace(self, retains=False)
        return self

    def within(self, offer: Properties | None) -> "_Terms":
        return replace(
            self,
            qos=min(self.qos, getattr(offer, "MaximumQoS", 1)),
            retains=self.retains and bool(getattr(offer, "RetainAvailable", True)),
            keepalive=min(self.keepalive, getattr(offer, "ServerKeepAlive", 0) or self.keepalive),
            largest_packet=getattr(offer, "MaximumPacketSize", math.inf),
        )


class Broker:
    """Keeps `online` true while it lasts. Raises OSError when the connection fails."""

    def __init__(self, login: BrokerLogin, topic: str, out_of_time: Callable[[], bool]) -> None:
        self._topic = topic
        self._out_of_time = out_of_time
        self._reason_codes: dict[int, ReasonCode] = {}
        self.denied: dict[str, str] = {}
        """The topics whose last message the broker refused, each with its reason."""
        self._terms = _Terms()
        while (terms := self._try(login)) != self._terms:
            self._terms = terms
        self.publish("online", True)

    @property
    def retains(self) -> bool:
        return self._terms.retains

    def _try(self, login: BrokerLogin) -> _Terms:
        """Returns the terms that the broker wants. It is connected if they are in force."""
        try:
            self._connect(login)
        except ConnectionError:
            terms = self._terms.after_refusal(self._answers[0] if self._answers else None)
            if terms == self._terms or self._out_of_time():
                raise
            return terms
        terms = self._terms.within(self._offer)
        if terms.keepalive == self._terms.keepalive:
            self._terms = terms
        else:  # paho cannot change it on an open connection
            self._hang_up()
        return terms

    def _connect(self, login: BrokerLogin) -> None:
        topic = self._topic
        terms = self._terms
        # A fixed identity makes the broker drop a dead connection, and publish its will, before
        # it accepts the new one.
        identity = "rig" + hashlib.sha256(topic.encode()).hexdigest()[:20]
        client = Client(
            CallbackAPIVersion.VERSION2,
            identity,
            protocol=terms.version,
            reconnect_on_failure=False,
        )
        client.will_set(f"{topic}/online", "false", qos=terms.qos, retain=terms.retains)
        if login.username:
            client.username_pw_set(login.username, login.password)
        if login.tls:
            client.tls_set_context(login.tls)
        self._answers: list[ReasonCode] = []
        self._offer: Properties | None = None
        client.on_connect = lambda _client, _data, _flags, code, offer: self._note(code, offer)
        client.on_publish = lambda _c, _d, number, code, _p: self._reason_codes.update(
            {number: code}
        )
        self._client = client
        client.connect(login.host, login.port, terms.keepalive)
        while not client.is_connected():
            self.listen()

    def _note(self, answer: ReasonCode, offer: Properties | None) -> None:
        self._answers.append(answer)
        self._offer = offer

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
        refusal = self._send(topic, json.dumps(payload), retain)
        others = {name: reason for name, reason in self.denied.items() if name != topic}
        self.denied = others | ({topic: refusal} if refusal else {})

    def leave(self) -> None:
        self.publish("online", False)
        self._hang_up()

    def _send(self, topic: str, text: str, retain: bool) -> str | None:
        """Why the broker would not take it, if so."""
        terms = self._terms
        size = len(topic.encode()) + len(text) + _PACKET_OVERHEAD
        if size > terms.largest_packet:  # it would hang up, and nothing else would get through
            return f"{size} bytes, where it takes {terms.largest_packet}"
        sent = self._client.publish(topic, text, terms.qos, retain and terms.retains)
        while sent.rc or not sent.is_published():
            self.listen()
        code = self._reason_codes.pop(sent.mid)
        return str(code) if code.is_failure else None

    def _hang_up(self) -> None:
        self._client.disconnect()
        self._client.loop_write()
