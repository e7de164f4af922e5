"""Frames against the vendors' printed examples, and against any stream of bytes."""

import struct

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drivers.ocean import fx, qepro
from drivers.wire import modbus
from drivers.wire.obp import Decoder, Flag, Kind, Message
from simulator.devices.oven import SimulatedOven
from simulator.emulators.dg645 import Dg645Emulator
from simulator.emulators.eurotherm import Controller, ModbusEmulator
from simulator.emulators.ocean import ObpEmulator
from tests.drivers.rigs import HandClock, sensor

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=60)
u32 = st.integers(0, 2**32 - 1)
messages = st.builds(
    Message,
    kind=u32,
    data=st.binary(max_size=80),
    flags=st.sampled_from(Flag),
    tag=u32,
    md5=st.booleans(),
)


def converse(emulator, *requests):
    replies = []
    receive = emulator.connect(replies.append)
    for request in requests:
        receive(request)
    return b"".join(replies)


def eurotherm():
    return ModbusEmulator({1: Controller(3200, SimulatedOven("oven", HandClock(), 123.5))})


@pytest.mark.parametrize(
    ("request_hex", "reply_hex"),
    [
        ("01 03 00 01 00 01 D5 CA", "01 03 02 04 D3 FB 19"),
        ("01 03 80 02 00 02 4C 0B", "01 03 04 42 F7 00 00 5F B9"),
        ("01 06 00 1A 09 C4 AF CE", "01 06 00 1A 09 C4 AF CE"),
        ("01 06 01 14 00 01 09 F2", "01 06 01 14 00 01 09 F2"),
        (modbus.frame(1, 6, bytes.fromhex("00 1A 7F 00")).hex(), "01 86 03 02 61"),
        ("01 03 00 01 00 01 D5 CB", ""),
        ("02 07 41 12", ""),
        (modbus.frame(1, 0x2B, bytes(4)).hex(), ""),
    ],
)
def test_the_eurotherm_answers_byte_for_byte(request_hex, reply_hex):
    assert converse(eurotherm(), bytes.fromhex(request_hex)) == bytes.fromhex(reply_hex)


def test_the_dg645_answers_byte_for_byte():
    reply = converse(Dg645Emulator(HandClock()), b"dlay 3,2,0.3;DL", b"AY?3\n")
    assert reply == b"2,+0.300000000000\r\n"


@pytest.mark.parametrize(
    ("command", "code"),
    [
        ("BURP 43", 10),
        ("LAMP 1,5;LOFF 1,1", 10),
        ("TSRC 0;*TRG", 11),
        ("DLAY 2,0,2000", 12),
        ("DLAY 2,3,0", 13),
        ("ABCD 1", 111),
        ("*RST?", 112),
        ("INSR 1", 113),
        ("BURC 1,2", 115),
        ("BURC", 116),
        ("BURP x", 118),
        ("BURC 1.5", 120),
    ],
)
def test_the_dg645_queues_its_errors(command, code):
    reply = converse(Dg645Emulator(HandClock()), f"{command};LERR?;LERR?\n".encode())
    assert reply == b"%d\r\n0\r\n" % code


def test_an_obp_command_byte_for_byte():
    message = Message(Kind.SET_INTEGRATION_US, struct.pack("<I", 10_000), Flag.ACK_WANTED)
    assert message.encode() == bytes.fromhex(
        "C1C0 0011 0400 0000 10001100"
        + "00" * 11
        + "04 10270000"
        + "00" * 12
        + "14000000"
        + "00" * 16
        + "C5C4C3C2"
    )


@pytest.mark.parametrize("model", [qepro.MODEL, fx.MODEL], ids=["qepro", "fx"])
def test_spectra_have_their_metadata_at_the_published_offsets(model):
    clock = HandClock()
    detector = sensor(model, clock)
    emulator = ObpEmulator(model, detector)
    per_trigger = Message(0x00110112, struct.pack("<I", 50_000))
    fx_start = [Message(0x00100810, b"\x01"), per_trigger, Message(0x00100980, bytes(4))]
    for message in fx_start if model is fx.MODEL else [Message(Kind.ACQUIRE)]:
        converse(emulator, message.encode())
    clock.time_s = 3.015
    detector.skip(300)
    if model is qepro.MODEL:
        reply = converse(emulator, Message(0x00100928).encode())
        assert len(reply) == 4272
        assert reply[40:48] == bytes.fromhex("84100000 2C010000")
        assert reply[56:76] == bytes.fromhex("10270000") + bytes(16)
    else:
        reply = converse(emulator, Message(0x00100980, struct.pack("<I", 1)).encode())
        assert len(reply) == 64 + 64 + 4272 + 4
        assert struct.unpack_from("<HI8xIII", reply, 46) == (64, 4272, 10_000, 1, 300)


@seeded
@given(st.lists(st.tuples(st.binary(max_size=30), messages), max_size=4), st.integers(1, 200))
def test_obp_messages_are_found_among_noise_however_the_stream_is_cut(parts, step):
    stream = b"".join(noise + message.encode() for noise, message in parts)
    decoder = Decoder()
    found = [m for at in range(0, len(stream), step) for m in decoder.feed(stream[at : at + step])]
    assert found + decoder.give_up() == [message for _, message in parts]


@seeded
@given(messages, messages, st.integers(1, 59))
def test_a_truncated_obp_message_does_not_swallow_the_next(first, second, kept):
    decoder = Decoder()
    found = decoder.feed(first.encode()[:kept] + second.encode()) + decoder.give_up()
    assert found[-1] == second


@seeded
@given(st.binary(max_size=80), st.data())
def test_a_flipped_bit_never_passes_for_sound_data(payload, data):
    raw = bytearray(Message(1, payload, md5=True).encode())
    bit = data.draw(st.integers(0, 8 * len(raw) - 1))
    raw[bit // 8] ^= 1 << bit % 8
    assert all(m.data == payload for m in Decoder().feed(bytes(raw)) if m.intact)


@seeded
@given(st.binary(max_size=20), st.integers(1, 254), st.binary(min_size=2, max_size=2), st.data())
def test_a_modbus_reply_is_found_after_noise_unless_a_bit_is_flipped(noise, address, word, data):
    request = modbus.frame(address, modbus.READ, bytes([0, 1, 0, 1]))
    reply = bytearray(modbus.frame(address, modbus.READ, b"\x02" + word))
    assert modbus.reply_at_end(noise + reply, request) == reply
    bit = data.draw(st.integers(0, 8 * len(reply) - 1))
    reply[bit // 8] ^= 1 << bit % 8
    assert modbus.reply_at_end(bytes(reply), request) is None


@seeded
@given(st.sampled_from([3, 4, 6, 7, 8, 16]), st.binary(max_size=12))
def test_the_eurotherm_answers_any_request_soundly_or_not_at_all(function, data):
    reply = converse(eurotherm(), modbus.frame(1, function, data))
    assert not reply or (reply[1] & 0x7F, reply[-2:]) == (function, modbus.crc(reply[:-2]))


@seeded
@given(st.lists(st.sampled_from([*"?,; 0123-.e\xff", "DLAY", "LAMP", "BURP", "*TRG", "nan"])))
def test_the_dg645_still_answers_after_any_text(words):
    reply = converse(Dg645Emulator(HandClock()), "".join(words).encode("latin-1"), b"\n*OPC?\n")
    assert reply.endswith(b"1\r\n")
