"""Seeded properties of the codecs and line parsers, against the simulator's separate encoders."""

import itertools
import string
from contextlib import suppress
from pathlib import Path
from typing import get_args

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from drivers.modbus import codec
from drivers.modbus.blocks import Block, joined
from drivers.modbus.exchange import Exchange, read_request
from drivers.reading import DeviceError
from drivers.scales.weight import WeightParser
from rig.config.profiles import load_profile
from simulators.instruments.framing import FRAMINGS, Request
from simulators.instruments.registers import Encoding
from simulators.instruments.scales import MODELS

DIALECTS = {name: load_profile(name, Path()).scale for name in MODELS}
WORDS = st.lists(st.integers(0, 0xFFFF), min_size=1, max_size=4)


@given(st.sampled_from(get_args(codec.RegisterType)), st.data())
def test_every_type_and_order_agrees_with_the_simulator(type_, data):
    if codec.is_float(type_):
        number = data.draw(st.floats(allow_nan=False, width=int(type_[-2:])))
    else:
        number = data.draw(st.integers(*codec.extremes(type_)))
    for order in get_args(codec.Order):
        words = Encoding("ready", {"type": type_, "order": order}).pack(number)
        assert codec.decode(words, type_, order) == number
        assert codec.encode(number, type_, order) == words


@pytest.mark.parametrize(
    ("order", "words"),
    [
        ("ABCD", [0x0102, 0x0304, 0x0506, 0x0708]),
        ("CDAB", [0x0708, 0x0506, 0x0304, 0x0102]),
        ("BADC", [0x0201, 0x0403, 0x0605, 0x0807]),
        ("DCBA", [0x0807, 0x0605, 0x0403, 0x0201]),
    ],
)
def test_the_orders_of_64_bits(order, words):
    assert codec.decode(words, "uint64", order) == 0x0102030405060708


@given(
    st.lists(
        st.builds(
            Block, st.sampled_from(["holding", "input"]), st.integers(0, 12), st.integers(1, 4)
        )
    ),
    st.integers(4, 9),
)
def test_requests_cover_all_blocks_and_no_hole(blocks, limit):
    requests = joined(blocks, limit)
    assert sorted(itertools.chain(*requests.values())) == sorted(set(blocks))
    for request, parts in requests.items():
        assert request.size <= limit
        assert {part.table for part in parts} == {request.table}
        assert {at for part in parts for at in part.addresses} == set(request.addresses)


def exchange_and_reply(framing, words):
    exchange = Exchange(framing, 7, read_request(Block("holding", 0, len(words))), 1)
    body = bytes([3, 2 * len(words)]) + b"".join(word.to_bytes(2) for word in words)
    return exchange, FRAMINGS[f"modbus-{framing}"].wrap(Request(exchange.frame, 7, b""), body)


@given(
    st.sampled_from(["rtu", "ascii", "tcp"]), WORDS, st.binary(max_size=8), st.binary(max_size=8)
)
def test_a_reply_is_found_among_stray_bytes(framing, words, before, after):
    exchange, reply = exchange_and_reply(framing, words)
    assert exchange.reply_in(before + reply + after).registers == words
    assert exchange.reply_in(before + reply[:-1]) is None


@given(st.sampled_from(["rtu", "ascii"]), WORDS, st.integers(0, 999), st.integers(1, 255))
def test_a_damaged_byte_never_changes_a_value(framing, words, place, damage):
    exchange, reply = exchange_and_reply(framing, words)
    damaged = bytearray(reply)
    damaged[place % len(reply)] ^= damage
    found = exchange.reply_in(bytes(damaged))
    assert found is None or found.registers == words


@given(st.sampled_from(list(MODELS)), st.floats(-9999, 99999))
def test_every_dialect_reads_its_scales_line(name, mass):
    line = MODELS[name].weight(mass, "kg").strip()
    assert WeightParser(DIALECTS[name], 1.0).parse(line) == approx(mass, abs=0.006)


@given(st.sampled_from(list(MODELS)), st.data())
def test_any_line_gives_its_own_number_or_a_cause(name, data):
    pattern = DIALECTS[name].pattern
    line = data.draw(
        st.text(string.printable + "µ٣", max_size=20)
        | st.from_regex(pattern, fullmatch=True, alphabet=string.printable)
    )
    with suppress(DeviceError):
        if mass := WeightParser(DIALECTS[name], 1.0).parse(line):
            assert (mass < 0) == ("-" in line.replace("--,", ""))
            assert abs(mass) < 1e16
