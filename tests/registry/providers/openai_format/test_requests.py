"""Requests reach a vendor in OpenAI's format whole, but for what that vendor would refuse."""

import base64
import json

import httpx
import pytest

from tests.fakes import GOOD_KEY
from tests.fakes.script import ANSWER, HEARD, INPUT_TOKENS, OUTPUT_TOKENS
from tests.fakes.sound import PITCH, decode, tone
from tests.registry.providers.openai_format.messages import EVENTS, IMAGE, QUESTION, WEATHER, framed

RECORDING = ("my turn é.wav", tone(1.0, 16_000, "wav"), "audio/x-wav")


@pytest.fixture
def transcribe(server):
    def post(*fields, file=RECORDING):
        form = [(name, (None, value)) for name, value in [("model", "subject"), *fields]]
        return server.http.post("/v1/audio/transcriptions", files=[*form, ("file", file)])

    return post


@pytest.fixture
def speak(server):
    defaults = {"model": "subject", "input": ANSWER, "voice": "alloy"}
    return lambda **body: server.http.post("/v1/audio/speech", json={**defaults, **body})


def fields_sent(vendor):
    return [(part.name, part.text) for part in vendor.requests[-1].form if part.name not in ("model", "file")]


def events_in(reply):
    return [json.loads(line[6:]) for line in reply.text.splitlines() if line.startswith("data: {")]


def chunk(finish_reason=None, **delta):
    return {"choices": [{"index": 0, "delta": delta, "finish_reason": finish_reason}]}


def is_a_second_of_the_tone(audio, encoding="pcm"):
    return decode(audio, encoding) == (pytest.approx(1, abs=0.1), pytest.approx(PITCH, abs=10))


class TestChat:
    @pytest.mark.parametrize("provider_type", ["openai", "groq", "ollama", "openai_compatible"])
    def test_a_request_arrives_whole_over_the_models_defaults(self, serve, chat, provider_type):
        vendor = serve(provider_type, "llm", config={"temperature": 0.1, "top_p": 0.5})
        body = {"temperature": 0.9, "seed": 7, "tools": [WEATHER], "brand_new": {"nested": [1, None]}}
        chat(**body).raise_for_status()
        assert vendor.requests[0].json == {"model": "their-name", "messages": QUESTION, "top_p": 0.5, **body}

    def test_the_vendors_bytes_come_back_and_its_usage_is_logged(self, server, serve, chat):
        raw = b'{ "choices": [{"message": {"content": "Hi"}}], "new": 1.50, "usage": {"prompt_tokens": 3} }'
        serve("openai", "llm").fail_next(200, body=raw)
        assert chat().content == raw
        assert server.logs(1)[0]["input_tokens"] == 3

    @pytest.mark.parametrize("body", ["<html>", [], {"choices": []}, {"error": {"message": f"No: {GOOD_KEY}"}}])
    @pytest.mark.parametrize("stream", [False, True])
    def test_a_200_that_is_no_completion_is_a_failure(self, serve, chat, body, stream):
        serve("openai_compatible", "llm").fail_next(200, body=body)
        reply = chat(stream=stream)
        assert reply.status_code == 502
        assert GOOD_KEY not in reply.text

    def test_the_models_defaults_never_clash_with_the_callers_choices(self, serve, chat):
        vendor = serve("openai", "llm", config={"max_tokens": 50, "stream": True})
        assert chat(max_completion_tokens=9).json()["choices"][0]["message"]["content"] == ANSWER
        assert vendor.requests[0].json == {"model": "their-name", "messages": QUESTION, "max_completion_tokens": 9}

    @pytest.mark.parametrize("provider_type", ["openai", "groq"])
    @pytest.mark.parametrize("asked", [False, True])
    def test_usage_is_always_fetched_but_shown_only_when_asked_for(self, server, serve, chat, provider_type, asked):
        vendor = serve(provider_type, "llm")
        chunks = events_in(chat(stream=True, stream_options={"include_usage": asked, "include_obfuscation": False}))
        assert vendor.requests[0].json["stream_options"] == {"include_usage": True, "include_obfuscation": False}
        assert sum(bool(each.get("usage")) for each in chunks) == sum(not each["choices"] for each in chunks) == asked
        (row,) = server.logs(1)
        assert (row["input_tokens"], row["output_tokens"]) == (INPUT_TOKENS, OUTPUT_TOKENS)

    def test_an_error_after_the_empty_opening_chunk_is_still_a_failed_call(self, serve, chat):
        events = framed(chunk(role="assistant", content=""), {"error": {"message": "Overloaded"}})
        serve("openai", "llm").fail_next(200, body=events, headers=EVENTS)
        reply = chat(stream=True)
        assert reply.status_code == 502
        assert "Overloaded" in reply.text

    def test_a_finished_answer_needs_no_closing_done(self, server, serve, chat):
        serve("openai_compatible", "llm").fail_next(
            200, body=framed(chunk(content="Hi"), chunk("stop")), headers=EVENTS
        )
        assert chat(stream=True).text.endswith("data: [DONE]\n\n")
        assert server.logs(1)[0]["status"] == "success"

    def test_a_server_that_refuses_the_developer_role_gets_system(self, serve, chat):
        vendor = serve("openai_compatible", "llm")
        vendor.fail_next(400, body={"error": {"message": "Unexpected message role."}})
        chat(messages=[{"role": "developer", "content": "Be brief."}, *QUESTION]).raise_for_status()
        assert [each.json["messages"][0]["role"] for each in vendor.requests] == ["developer", "system"]

    @pytest.mark.parametrize(
        ("provider_type", "body", "cause"),
        [
            ("groq", {"n": 2}, "one choice"),
            ("groq", {"logprobs": True}, "logprobs"),
            ("ollama", {"n": 2}, "one choice"),
            ("ollama", {"logit_bias": {"1": 5}}, "logit_bias"),
            ("ollama", {"tools": [WEATHER], "tool_choice": "required"}, "tool_choice"),
            ("ollama", {"messages": [{"role": "user", "content": [IMAGE]}]}, "data: URL"),
        ],
    )
    def test_what_a_vendor_cannot_honour_is_refused_before_the_call(self, serve, chat, provider_type, body, cause):
        vendor = serve(provider_type, "llm")
        reply = chat(**body)
        assert (reply.status_code, vendor.requests) == (400, [])
        assert cause in reply.json()["error"]["message"]

    def test_groq_is_spared_the_hints_that_it_refuses(self, serve, chat):
        vendor = serve("groq", "llm")
        chat(store=True, presence_penalty=1, logprobs=False, service_tier="default").raise_for_status()
        assert vendor.requests[0].json == {"model": "their-name", "messages": QUESTION}

    def test_groqs_own_fields_give_usage_and_errors(self, serve, chat):
        vendor, usage = serve("groq", "llm"), {"prompt_tokens": 3, "completion_tokens": 1}
        for x_groq in ({"usage": usage}, {"error": "over_capacity"}):
            vendor.fail_next(200, body=framed(chunk(content="Hi"), {**chunk("stop"), "x_groq": x_groq}), headers=EVENTS)
        assert events_in(chat(stream=True, stream_options={"include_usage": True}))[-1]["usage"] == usage
        assert "over_capacity" in events_in(chat(stream=True))[-1]["error"]["message"]

    def test_ollama_gets_its_own_spelling(self, serve, chat):
        vendor = serve("ollama", "llm")
        messages = [{"role": "developer", "content": "Be brief."}]
        chat(messages=messages, max_completion_tokens=9, tools=[WEATHER], tool_choice="none").raise_for_status()
        (sent,) = vendor.requests
        assert sent.json == {"model": "their-name", "messages": [{**messages[0], "role": "system"}], "max_tokens": 9}

    def test_a_model_that_ollama_has_not_pulled_is_not_the_callers_mistake(self, serve, chat):
        serve("ollama", "llm").fail_next(404, body={"error": {"message": 'model "x" not found, try pulling it first'}})
        reply = chat()
        assert reply.status_code >= 500
        assert "pulling" in reply.text


class TestTranscription:
    @pytest.mark.parametrize(("provider_type", "name"), [("openai", "whisper-1"), ("openai_compatible", "any")])
    def test_the_form_and_the_file_arrive_whole(self, serve, transcribe, provider_type, name):
        vendor = serve(provider_type, "stt", name, default_language="de", config={"temperature": 1})
        fields = [
            ("timestamp_granularities[]", "word"),
            ("brand_new", "é\r\n"),
            ("language", "fr"),
            ("timestamp_granularities[]", "segment"),
            ("temperature", "0.20"),
            ("empty", ""),
            ("response_format", "verbose_json"),
        ]
        assert len(transcribe(*fields).json()["words"]) == len(HEARD.split())
        assert fields_sent(vendor) == fields
        model, *_, file = vendor.requests[0].form
        assert (model.text, (file.filename, file.content, file.content_type)) == (name, RECORDING)

    def test_the_models_defaults_fill_the_form(self, serve, transcribe):
        config = {"vad_filter": True, "hotwords": ["a", "b"], "chunking_strategy": {"threshold": 0.5}}
        vendor = serve("openai_compatible", "stt", default_language="de", config=config)
        transcribe().raise_for_status()
        assert sorted(fields_sent(vendor)) == [
            ("chunking_strategy[threshold]", "0.5"),
            ("hotwords[]", "a"),
            ("hotwords[]", "b"),
            ("language", "de"),
            ("vad_filter", "true"),
        ]

    @pytest.mark.parametrize(
        ("provider_type", "name", "given", "sent"),
        [
            ("openai", "gpt-transcribe", [("language", "fr")], [("languages[]", "fr")]),
            ("openai", "gpt-transcribe", [("languages[]", "fr"), ("keywords[]", "Lyon"), ("languages[]", "de")], None),
            ("openai", "gpt-4o-transcribe", [("languages[]", "fr")], [("language", "fr")]),
            ("openai", "whisper-1", [("languages[]", "fr"), ("languages[]", "de")], []),
            ("openai", "gpt-4o-transcribe-diarize", [("prompt", "Hello."), ("keywords[]", "Lyon")], []),
            ("groq", "whisper-large-v3", [("prompt", "Hello."), ("keywords[]", "Lyon")], [("prompt", "Hello. Lyon")]),
            ("groq", "whisper-large-v3", [("include[]", "logprobs")], []),
        ],
    )
    def test_one_models_form_is_fitted_to_another(self, serve, transcribe, provider_type, name, given, sent):
        vendor = serve(provider_type, "stt", name)
        assert transcribe(*given).json()["text"] == HEARD
        assert fields_sent(vendor) == (given if sent is None else sent)

    @pytest.mark.parametrize(
        ("provider_type", "name", "richest"),
        [
            ("openai", "gpt-transcribe", "json"),
            ("openai", "gpt-4o-transcribe-diarize", "diarized_json"),
            ("groq", "whisper-large-v3", "verbose_json"),
        ],
    )
    def test_a_format_that_the_model_lacks_is_made_from_its_richest(
        self, serve, transcribe, provider_type, name, richest
    ):
        vendor = serve(provider_type, "stt", name)
        subtitles = transcribe(("response_format", "srt")).text
        assert f"00:00:00,000 --> 00:00:01,000\n{HEARD}" in subtitles
        assert fields_sent(vendor) == [("response_format", richest)]

    def test_json_from_a_server_that_ignores_the_format_is_converted(self, serve, transcribe):
        serve("openai_compatible", "stt").fail_next(200, body={"text": HEARD})
        assert transcribe(("response_format", "text")).text.strip() == HEARD

    @pytest.mark.parametrize(("provider_type", "name"), [("openai", "gpt-transcribe"), ("groq", "whisper-large-v3")])
    def test_a_stream_comes_whether_or_not_the_model_has_one(self, serve, transcribe, provider_type, name):
        serve(provider_type, "stt", name)
        *deltas, done = events_in(transcribe(("stream", "true")))
        assert "".join(each["delta"] for each in deltas) == done["text"] == HEARD

    def test_a_stream_that_ends_early_ends_in_an_error(self, serve, transcribe):
        serve("openai", "stt", "gpt-transcribe").end_after = 2
        assert "cut short" in events_in(transcribe(("stream", "true")))[-1]["error"]["message"]

    @pytest.mark.parametrize("stream", ["false", "true"])
    def test_tokens_are_logged(self, server, serve, transcribe, stream):
        serve("openai", "stt", "gpt-4o-transcribe")
        transcribe(("stream", stream)).raise_for_status()
        (row,) = server.logs(1)
        assert (row["input_tokens"], row["output_tokens"]) == (INPUT_TOKENS, OUTPUT_TOKENS)

    def test_a_browsers_blob_gets_the_extension_that_openai_demands(self, serve, transcribe):
        vendor = serve("openai", "stt", "whisper-1")
        transcribe(file=("blob", tone(1.0, 24_000, "mp3"), "application/octet-stream")).raise_for_status()
        assert vendor.requests[0].form[-1].filename == "blob.mp3"

    def test_a_live_model_points_to_the_socket_and_to_a_batch_model(self, serve, transcribe):
        vendor = serve("openai", "stt", "gpt-live-transcribe")
        reply = transcribe()
        assert (reply.status_code, vendor.requests) == (400, [])
        assert "/v1/realtime, or send the file to gpt-transcribe" in reply.text


class TestSpeech:
    @pytest.mark.parametrize("provider_type", ["openai", "openai_compatible"])
    def test_a_request_arrives_whole_over_the_models_defaults(self, serve, speak, provider_type):
        vendor = serve(provider_type, "tts", config={"speed": 1.5, "instructions": "Shout."}, voices={"alloy": "nova"})
        body = {"instructions": "Whisper.", "response_format": "flac", "brand_new": [1]}
        assert speak(**body).content == tone(1.0, 24_000, "flac")
        assert vendor.requests[0].json == {
            "model": "their-name",
            "input": ANSWER,
            "voice": "nova",
            "speed": 1.5,
            **body,
        }

    def test_a_custom_voice_stays_an_object(self, serve, speak):
        vendor = serve("openai", "tts", "gpt-4o-mini-tts")
        speak(voice={"id": "sage"}).raise_for_status()
        assert vendor.requests[0].json["voice"] == {"id": "sage"}

    def test_a_server_with_a_default_voice_gets_it_in_place_of_openais(self, serve, speak):
        vendor = serve("openai_compatible", "tts", default_voice="af_heart")
        speak(voice="ash").raise_for_status()
        assert vendor.requests[0].json["voice"] == "af_heart"

    @pytest.mark.parametrize(("name", "streams"), [("gpt-4o-mini-tts", True), ("tts-1", False)])
    def test_events_are_asked_of_the_models_that_have_them(self, server, serve, speak, name, streams):
        vendor = serve("openai", "tts", name)
        *deltas, _ = events_in(speak(stream_format="sse", response_format="pcm"))
        assert b"".join(base64.b64decode(each["audio"]) for each in deltas) == tone()
        assert ("stream_format" in vendor.requests[0].json) == streams
        assert (server.logs(1)[0]["output_tokens"] == OUTPUT_TOKENS) == streams

    def test_events_that_end_early_end_in_an_error(self, serve, server):
        serve("openai", "tts", "gpt-4o-mini-tts").end_after = 5
        request = {"model": "subject", "input": "Hello.", "stream_format": "sse", "response_format": "pcm"}
        lines = []
        with server.http.stream("POST", "/v1/audio/speech", json=request) as reply, pytest.raises(httpx.TransportError):
            lines.extend(filter(None, reply.iter_lines()))
        assert lines[-1].startswith('data: {"type":"error"')

    def test_groq_is_asked_for_wav_within_its_limits(self, serve, speak):
        vendor = serve("groq", "tts", "canopylabs/orpheus-v1-english")
        assert is_a_second_of_the_tone(speak(response_format="pcm", speed=0.25, instructions="Whisper.").content)
        sent = vendor.requests[0].json
        assert (sent["response_format"], sent["speed"], sent["voice"]) == ("wav", 0.5, "autumn")

    @pytest.mark.parametrize(
        ("content_type", "rate", "encoding"),
        [
            ("audio/pcm", 22_050, "wav"),
            ("text/html", 22_050, "wav"),
            ("audio/mpeg", 44_100, "mp3"),
            ("audio/pcm; rate=16000", 16_000, "pcm"),
            ("application/octet-stream", 24_000, "pcm"),
        ],
    )
    def test_what_came_counts_over_what_was_asked_for(self, serve, speak, content_type, rate, encoding):
        vendor = serve("openai_compatible", "tts")
        vendor.fail_next(200, body=tone(1.0, rate, encoding), headers={"Content-Type": content_type})
        assert is_a_second_of_the_tone(speak(response_format="pcm").content)

    @pytest.mark.parametrize(
        ("content_type", "body"),
        [("application/json", '{"error": "busy"}'), ("text/html", "<html>"), ("audio/pcm", "")],
    )
    def test_a_200_without_audio_is_a_failure(self, serve, speak, content_type, body):
        serve("openai_compatible", "tts").fail_next(200, body=body, headers={"Content-Type": content_type})
        assert speak(response_format="pcm").status_code == 502
