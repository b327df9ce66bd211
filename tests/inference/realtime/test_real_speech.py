"""Piper speaks and Whisper listens, with real weights and no fake."""

from tests import weights
from tests.harness.realtime import Caller

weights.require()

# Without its noise, Piper says a sentence the same way each time.
PIPER = {"provider": "piper", "model": "piper", "config": {"noise_scale": 0, "noise_w_scale": 0}}


def test_two_sentences_in_20_ms_frames_come_back_as_two_turns(server):
    server.configure({"providers": weights.ENGINES, "models": {"tts": {"local/piper": PIPER}}})
    speak = server.openai.audio.speech.create
    with Caller(server, "whisper/tiny.en") as caller:
        for sentence in ("What is the capital of France?", "Please book a table for tomorrow."):
            caller.pause(0.5)
            caller.say_live(speak(model="local/piper", voice="alloy", input=sentence, response_format="pcm").content)
            caller.pause(1)
        assert "what is the capital of france" in caller.transcript().lower()
        assert "book a table for tomorrow" in caller.transcript().lower()
        assert len(caller.seen("committed")) == 2
    assert [(row["status"], row["cost_usd"]) for row in server.logs(2, modality="stt")] == [("success", 0)] * 2
