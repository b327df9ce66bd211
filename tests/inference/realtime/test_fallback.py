"""A vendor that fails in mid-turn."""

import asyncio
import sys
from pathlib import Path

import pytest

from tests.fakes.deepgram_live import Nova
from tests.fakes.script import HEARD
from tests.fakes.sound import seconds_of, tone
from tests.harness.gateway import eventually
from tests.inference.realtime.line import LIVE, SPARE, SPEECH, WHOLE, silence, uploads
from tests.inference.rig import outcomes


def is_connected_to(vendor):
    """Asks the kernel, since a vendor that does not read never sees the end."""
    established = f" 0100007F:{int(vendor.url.rpartition(':')[2]):04X} 01 "
    return established in Path("/proc/net/tcp").read_text()


@pytest.mark.parametrize("chain", [[LIVE, SPARE], []], ids=["to the next model", "with no chain"])
def test_a_killed_socket_loses_no_audio_and_shows_no_error(line, chain):
    line.configure(chain=chain)
    line.a.kill_after_bytes = len(SPEECH) // 2
    caller = line.call()
    for _ in range(2):
        caller.say(SPEECH + silence(1))
        assert caller.transcript() == HEARD
    assert line.heard(4 * len(SPEECH), line.b if chain else line.a).audio == (SPEECH + silence(1)) * 2
    assert "".join(event["delta"] for event in caller.seen("delta")) == HEARD * 2
    assert len(caller.seen("speech_started")) == 2
    served = (SPARE, "fallback") if chain else (LIVE, "success")
    assert sorted(outcomes(line.rows(3))) == sorted([(LIVE, "error"), served, served])


def test_the_gateway_takes_over_finding_turns_for_a_model_with_no_socket_and_hands_it_back(line):
    line.configure(chain=[LIVE, WHOLE])
    line.a.kill_after_bytes = len(SPEECH) // 2
    caller = line.call()
    caller.say(SPEECH)
    line.rows()
    caller.update(LIVE)
    caller.pause(1)
    assert caller.transcript() == HEARD
    assert SPEECH in uploads(line.c)[0]

    line.c.fail_next(503)
    for _ in range(2):
        caller.say(SPEECH + silence(1))
        assert caller.transcript() == HEARD
    assert len(uploads(line.c)) == 2
    assert line.a.sockets[1].audio.count(SPEECH) == 2


def test_speech_that_only_the_failed_vendor_heard_still_ends(line):
    line.configure(chain=[LIVE, WHOLE])
    caller = line.call()
    caller.update(turn_detection={"type": "server_vad", "threshold": 1})
    clicks = (b"\xe9\x03" * 240 + silence(0.3)) * 10
    line.a.kill_after_bytes = len(clicks) + 1
    caller.say(clicks)
    caller.wait("speech_started")
    caller.pause(0.04)
    line.rows()
    caller.pause(2)
    assert caller.transcript() == HEARD


def test_a_long_turn_of_which_the_vendor_said_nothing_is_replayed_whole(line):
    line.configure(chain=[LIVE, WHOLE])
    speech = (tone(1.0, 8000) + bytes(16_000)) * 20
    line.a.deaf, line.a.kill_after_bytes = True, len(speech)
    caller = line.call(manual=True)
    caller.update(rate=8000)
    caller.say(speech, frame_ms=500)
    caller.commit()
    assert caller.transcript() == HEARD
    assert seconds_of(uploads(line.c)[0]) == 40


def test_a_vendor_that_stops_reading_is_left_for_the_next(line, monkeypatch):
    async def stop_reading(socket):
        socket._request.transport.pause_reading()
        await asyncio.Future()

    monkeypatch.setattr(Nova, "on_open", stop_reading)
    line.configure(chain=[LIVE, WHOLE], realtime={"audio": {"max_buffer_ms": 200_000}})
    caller = line.call(manual=True)
    caller.update(rate=48_000)
    caller.say(tone(1.0, 48_000) * 110, frame_ms=1000)
    (row,) = line.rows()
    assert "took no audio" in row["error_message"]
    if sys.platform == "linux":
        eventually(lambda: not is_connected_to(line.a), seconds=15)
    caller.commit()
    assert caller.transcript() == HEARD


def test_a_turn_that_no_model_takes_fails_alone(line):
    line.c.fail_next(503)
    caller = line.call(WHOLE)
    caller.say((SPEECH + silence(1)) * 2)
    assert caller.wait("failed")["error"]["code"] == "provider_unavailable"
    assert caller.transcript() == HEARD


def test_when_no_socket_opens_the_session_ends_with_the_cause(line):
    line.configure({"daily_budget": 100, "budget_action": "block"}, chain=[LIVE, SPARE])
    line.a.fail_next(503)
    line.b.fail_next(401)
    caller = line.call()
    caller.append(SPEECH)
    assert (caller.error()["code"], caller.close_code()) == ("provider_auth_failed", 1011)
    eventually(line.is_at_rest)
