"""One caller's socket: reads its events, and runs until either side ends it."""

import asyncio
import math
import time
from collections.abc import Callable
from typing import Any

import orjson
import pybase64
from starlette.types import Send

from registry.config.settings import Realtime
from registry.store import store
from voicegateway.inference.audio import g711
from voicegateway.inference.jobs import bad_value
from voicegateway.inference.origin import Origin
from voicegateway.inference.plan import AUTO, plan_for
from voicegateway.inference.realtime.inbox import Inbox
from voicegateway.inference.realtime.limits import AudioAllowance, count_request, refusal
from voicegateway.inference.realtime.outbox import POLICY, Ended, Outbox
from voicegateway.inference.realtime.settings import SessionSettings
from voicegateway.inference.realtime.transcriber import Transcriber
from voicegateway.inference.realtime.turns import Turns
from voicegateway.openai_errors import OpenAIError

CHECK_SECONDS = 1
STALL_IN_BUFFERS = 3
"""A full buffer may stay full for this many times its length. A local model's first turn includes loading it."""
_APPEND = "input_audio_buffer.append"
_EVENTS = "session.update, input_audio_buffer.append, input_audio_buffer.commit and input_audio_buffer.clear"


def _limits() -> Realtime:
    return store.latest.settings.realtime


class Session:
    def __init__(self, session_id: str, current_origin: Callable[[], Origin], inbox: Inbox, send: Send) -> None:
        self._id = session_id
        self._current_origin = current_origin
        self._key_id = current_origin().key_id
        self._inbox = inbox
        self._outbox = Outbox(send)
        self._turns = Turns(self._outbox, SessionSettings())
        self._transcriber = Transcriber(self._turns, current_origin)
        self._allowance = AudioAllowance(self._key_id)
        self._half_sample = b""
        self._started = self._last_heard = time.monotonic()

    async def run(self, model: str | None) -> None:
        self._greet(model)
        jobs = (self._read(), self._transcriber.run(), self._watch(), self._outbox.run(), self._outbox.guard())
        tasks = [asyncio.create_task(job) for job in jobs]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
        try:
            done.pop().result()
        except Ended as ended:
            await self._outbox.close(ended)

    def _greet(self, model: str | None) -> None:
        complaint = None
        try:
            self._configure(SessionSettings(model))
        except OpenAIError as error:
            complaint = error
            self._turns.configure(SessionSettings(model).with_defaults("server_vad", _limits().vad.server_vad))
        self._outbox.emit("session.created", session=self._turns.open.settings.describe(self._id))
        if complaint:
            self._outbox.error(complaint)

    def _configure(self, settings: SessionSettings, *, is_update: bool = False) -> None:
        try:
            first = plan_for(self._current_origin(), "stt", settings.model or AUTO).models[0]
        except OpenAIError:
            # Pipecat names its model only after the greeting, so a missing one is no error until there is audio.
            if settings.model:
                raise
            first = None
        vad_default = first.realtime.vad_default if first and first.realtime else "server_vad"
        settings = settings.with_defaults(vad_default, _limits().vad.server_vad)
        before = self._turns.open.settings
        if settings.encoding != before.encoding:
            self._half_sample = b""
        if settings != before:
            self._turns.configure(settings)
        has_model = self._transcriber.has_model
        if first and (settings.model or is_update) and not has_model.is_set():
            self._turns.configure_ended(settings)
            has_model.set()
        if first and settings != before and has_model.is_set():
            self._transcriber.suit(first)

    async def _read(self) -> None:
        while True:
            message = await self._inbox.next(self._append_at_once)
            self._last_heard = time.monotonic()
            event: dict[str, Any] = {}
            try:
                event = _parse(message)
                if event.get("type") == _APPEND:
                    await self._append(event.get("audio"))
                    continue
                await self._command(event)
            except OpenAIError as error:
                event_id = event.get("event_id")
                self._outbox.error(error, event_id[:512] if isinstance(event_id, str) else None)
            # Messages that are already here come without a pause, in which no answer could leave.
            await asyncio.sleep(0)

    async def _command(self, event: dict[str, Any]) -> None:
        await count_request(_limits().limits, self._key_id)
        match event.get("type"):
            case "session.update":
                self._configure(self._turns.open.settings.updated(event.get("session")), is_update=True)
                self._outbox.emit("session.updated", session=self._turns.open.settings.describe(self._id))
            case "input_audio_buffer.commit" if self._turns.open.audio:
                self._turns.commit()
            case "input_audio_buffer.commit":
                message = "There is no audio to commit. Append some first."
                raise OpenAIError(400, message, code="input_audio_buffer_commit_empty")
            case "input_audio_buffer.clear":
                self._turns.clear()
                self._half_sample = b""
                self._outbox.emit("input_audio_buffer.cleared")
            case unknown:
                named = repr(unknown[:64]) if isinstance(unknown, str) else "without a type"
                message = f"There is no event {named}. A transcription session takes {_EVENTS}."
                raise OpenAIError(400, message, code="unknown_event", param="type")

    def _append_at_once(self, message: bytes) -> bool:
        """Takes audio that needs no wait and no answer. Anything else is left untouched, for `_read`."""
        limits, turns = store.latest.settings.realtime, self._turns
        try:
            event = orjson.loads(message)
            if event["type"] != _APPEND:
                return False
            pcm = self._decode(event["audio"], limits)
        except (ValueError, TypeError, KeyError, OpenAIError):
            return False
        if self._half_sample or len(pcm) % 2 or not turns.has_room(limits.audio.max_buffer_ms):
            return False
        if limits.limits.apm_audio_seconds_per_min and not self._allowance.covers(
            len(pcm) / turns.open.bytes_per_second
        ):
            return False
        self._last_heard = time.monotonic()
        turns.append(pcm)
        return True

    async def _append(self, encoded: Any) -> None:
        limits, turns = _limits(), self._turns
        pcm = self._half_sample + self._decode(encoded, limits)
        pcm, self._half_sample = pcm[: len(pcm) & ~1], pcm[len(pcm) & ~1 :]
        per_minute = limits.limits.apm_audio_seconds_per_min
        if per_minute and not await self._allowance.admits(per_minute, len(pcm) / turns.open.bytes_per_second):
            return
        if not turns.has_room(limits.audio.max_buffer_ms):
            await self._wait_for_room(limits.audio.max_buffer_ms)
        turns.append(pcm)

    def _decode(self, encoded: Any, limits: Realtime) -> bytes:
        try:
            audio = pybase64.b64decode(encoded, None, True)
        except (ValueError, TypeError):
            raise bad_value("audio", "must be the audio's bytes in base64") from None
        if len(audio) > (most := limits.audio.max_chunk_bytes):
            raise refusal(
                "audio.max_chunk_bytes", most, "bytes an event", "Send smaller chunks", code="chunk_too_large"
            )
        decode = g711.DECODERS.get(self._turns.queue[-1].settings.encoding)
        return decode(audio) if decode else audio

    async def _wait_for_room(self, most_ms: int) -> None:
        """Not reading slows a caller that sends a recording at once. Only a model that stalls ends the session."""
        self._last_heard = math.inf
        while not self._turns.has_room(most_ms):
            self._turns.progressed.clear()
            if not await self._inbox.wait_for(self._turns.progressed, max(STALL_IN_BUFFERS * most_ms / 1000, 1)):
                what, advice = "ms of audio to wait for the model", "Use a faster model"
                raise Ended(POLICY, refusal("audio.max_buffer_ms", most_ms, what, advice, code="buffer_full"))
        self._last_heard = time.monotonic()

    async def _watch(self) -> None:
        while True:
            security, now = _limits().security, time.monotonic()
            minutes, idle = security.max_session_minutes, security.max_idle_seconds
            life_left, idle_left = self._started + minutes * 60 - now, self._last_heard + idle - now
            if life_left <= 0:
                setting = "security.max_session_minutes"
                raise Ended(POLICY, refusal(setting, minutes, "minutes", "Open a new session", code="session_expired"))
            if idle_left <= 0:
                setting, what = "security.max_idle_seconds", "seconds without an event"
                raise Ended(POLICY, refusal(setting, idle, what, "Open a new session", code="idle_timeout"))
            try:
                self._current_origin()
            except OpenAIError as error:
                raise Ended(POLICY, error) from None
            await asyncio.sleep(min(life_left, idle_left, CHECK_SECONDS))


def _parse(data: str | bytes) -> dict[str, Any]:
    try:
        event = orjson.loads(data)
    except ValueError:
        event = None
    if not isinstance(event, dict):
        message = "The message is not a JSON object. Send audio as base64 in input_audio_buffer.append."
        raise OpenAIError(400, message, code="invalid_json")
    return event
