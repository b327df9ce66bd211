"""Frames that come one by one take a shorter way than a burst, and meet the same rules."""

import base64
import json
import random
import time

import pytest
from websockets.frames import Frame, Opcode

from tests.fakes.script import HEARD
from tests.inference.realtime.line import LIVE, SPARE, SPEECH, TURNLESS, WHOLE, silence, uploads
from tests.inference.rig import outcomes


def append_event(pcm, **fields):
    return json.dumps({"type": "input_audio_buffer.append", "audio": base64.b64encode(pcm).decode(), **fields})


def framed(text):
    return Frame(Opcode.TEXT, text.encode()).serialize(mask=True)


@pytest.mark.parametrize("model", [LIVE, TURNLESS, WHOLE])
def test_turns_are_found_and_answered(line, model):
    caller = line.call(model)
    caller.say_live((SPEECH + silence(1)) * 2, frame_ms=100)
    assert [caller.transcript(), caller.transcript()] == [HEARD, HEARD]
    assert outcomes(line.rows(2)) == [(model, "success")] * 2


def test_lone_frames_bursts_and_commits_keep_their_order_wherever_they_are_cut(line):
    chance, caller = random.Random(6), line.call(WHOLE, manual=True)
    turns = [chance.randbytes(9600) for _ in range(6)]
    for turn in turns:
        start = 0
        while start < len(turn):
            time.sleep(chance.choice([0, 0, 0.004]))
            caller.append(turn[start : (start := start + chance.choice([2, 301, 960, 960]))])
        caller.commit()
    assert [caller.transcript() for _ in turns] == [HEARD] * len(turns)
    assert all(upload.endswith(turn) for upload, turn in zip(uploads(line.c), turns, strict=True))


def test_a_lone_frame_never_overtakes_the_burst_just_before_it(line):
    chance, caller = random.Random(6), line.call(manual=True)
    line.a.deaf, frames = True, [chance.randbytes(960) for _ in range(900)]
    wire = [framed(append_event(frame)) for frame in frames]
    for at in range(0, len(wire), 3):
        caller.socket.socket.sendall(wire[at] + wire[at + 1])
        time.sleep(chance.uniform(0, 0.0002))
        caller.socket.socket.sendall(wire[at + 2])
        time.sleep(0.002)
    assert line.heard(960 * len(frames)).audio == b"".join(frames)


def test_a_frame_waits_behind_one_that_has_only_begun(line):
    caller = line.call(manual=True)
    caller.say_live(SPEECH[:1920])
    whole = framed(append_event(SPEECH[:960]))
    # The rest of this binary message looks like a frame of its own.
    for piece in (b"\x82\xfe" + len(whole).to_bytes(2) + bytes(4), whole):
        time.sleep(0.02)
        caller.socket.socket.sendall(piece)
    assert caller.error()["code"] == "invalid_json"
    caller.commit()
    assert caller.wait("completed")["usage"]["seconds"] == 0.04


@pytest.mark.parametrize(
    ("message", "param"),
    [
        (append_event(SPEECH[:960])[:-1], None),
        (json.dumps([append_event(SPEECH[:960])]), None),
        (append_event(SPEECH[:960], type="other"), "type"),
        (append_event(b"", audio="!" * 200), "audio"),
        (append_event(b"", audio=[0] * 200), "audio"),
        (json.dumps({"type": "input_audio_buffer.append", "sound": "A" * 200}), "audio"),
        (append_event(SPEECH[:962]), "realtime.audio.max_chunk_bytes"),
    ],
    ids=["cut JSON", "a list", "another type", "not base64", "not text", "no audio", "too large"],
)
def test_a_bad_message_gets_its_error_and_adds_no_audio(line, message, param):
    caller = line.call(manual=True)
    caller.say_live(SPEECH[:4800])
    line.configure(realtime={"audio": {"max_chunk_bytes": 960}})
    caller.socket.send(message)
    assert caller.error()["param"] == param
    caller.say_live(SPEECH[4800:9600])
    assert line.heard(9600).audio == SPEECH[:9600]


def test_a_killed_socket_loses_no_audio(line):
    line.configure(chain=[LIVE, SPARE])
    line.a.kill_after_bytes = len(SPEECH) // 2
    caller = line.call()
    caller.say_live(SPEECH + silence(1))
    assert caller.transcript() == HEARD
    assert line.heard(2 * len(SPEECH), line.b).audio == SPEECH + silence(1)


def test_a_hang_up_bills_every_frame_that_was_passed_on(line):
    line.a.deaf = True
    caller = line.call()
    caller.say_live(SPEECH[:24_000])
    line.heard(24_000)
    caller.vanish()
    assert [(row["status"], row["audio_seconds"]) for row in line.rows()] == [("cancelled", 0.5)]


def test_the_budget_is_checked_though_the_vendor_says_nothing(line):
    line.configure({"daily_budget": 0.02, "budget_action": "block"})
    line.a.deaf = True
    caller = line.call(manual=True)
    caller.say_live(SPEECH * 3, frame_ms=100)
    caller.wait("committed")
    assert len(line.heard(2 * len(SPEECH)).audio) < 3 * len(SPEECH)


def test_the_minutes_allowance_holds(line):
    line.configure(realtime={"limits": {"apm_audio_seconds_per_min": 2}})
    caller = line.call(key=line.new_key()["key"], manual=True)
    caller.say_live(SPEECH * 3, frame_ms=100)
    caller.commit()
    assert caller.error()["param"] == "realtime.limits.apm_audio_seconds_per_min"
    assert caller.wait("completed")["usage"]["seconds"] == 2


def test_the_buffer_holds_while_the_vendors_socket_does_not_open(line):
    line.configure(realtime={"audio": {"max_buffer_ms": 300}})
    line.a.delay = 60
    caller = line.call()
    caller.say_live(SPEECH, frame_ms=100)
    assert (caller.error()["code"], caller.close_code()) == ("buffer_full", 1008)


def test_audio_alone_keeps_a_session_from_being_idle(line):
    line.configure(realtime={"security": {"max_idle_seconds": 1}})
    caller = line.call()
    for _ in range(15):
        caller.append(silence(0.02))
        time.sleep(0.1)
    caller.clear()
    caller.wait("cleared")
