"""Vendors behind TLS, as the real ones are."""

import pytest

from tests.fakes.script import HEARD
from tests.fakes.sound import tone
from tests.fakes.tls import Authority
from tests.harness.gateway import Gateway
from tests.inference.realtime import test_fallback, test_live_pace
from tests.inference.realtime.line import LIVE, SPARE, SPEECH, TURNLESS, WHOLE, silence


@pytest.fixture(scope="module")
def authority(tmp_path_factory):
    return Authority(tmp_path_factory.mktemp("authority"))


@pytest.fixture(scope="module")
def server(tmp_path_factory, authority):
    with Gateway(tmp_path_factory.mktemp("server")) as made:
        yield made.start(SSL_CERT_FILE=authority.file)


@pytest.fixture
def fake(fake, authority):
    return lambda provider_type, tls=authority.server: fake(provider_type, tls)


@pytest.mark.parametrize("model", [LIVE, TURNLESS, WHOLE])
def test_a_turn_is_transcribed(line, model):
    caller = line.call(model)
    caller.say_live(SPEECH + silence(1), frame_ms=100)
    assert caller.transcript() == HEARD


def test_frames_of_every_length_class_arrive_whole(line):
    line.configure(realtime={"audio": {"chunk_target_ms": 1}})
    caller = line.call(manual=True)
    caller.say(SPEECH)
    assert line.heard(len(SPEECH)).audio == SPEECH
    line.configure(realtime={"audio": {"chunk_target_ms": 500}})
    caller, speech = line.call(SPARE, manual=True), tone(0.9, 48_000)
    caller.update(rate=48_000)
    caller.append(speech)
    assert line.heard(len(speech), line.b).audio == speech


# TLS has buffers and a way of closing of its own.
test_a_killed_socket_loses_no_audio = test_live_pace.test_a_killed_socket_loses_no_audio
test_a_vendor_that_stops_reading_is_left = test_fallback.test_a_vendor_that_stops_reading_is_left_for_the_next


def test_a_certificate_from_another_authority_gets_no_key_and_is_named(line, fake, tmp_path):
    line.a = fake("deepgram", Authority(tmp_path).server)
    line.configure()
    caller = line.call()
    caller.append(SPEECH)
    assert "certificate verify failed" in caller.error()["message"]
    assert not line.a.requests
