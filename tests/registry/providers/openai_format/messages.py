"""Pieces of chat requests and replies."""

import json

from tests.fakes.script import HEARD

QUESTION = [{"role": "user", "content": HEARD}]
WEATHER = {"type": "function", "function": {"name": "weather", "parameters": {"type": "object", "properties": {}}}}
IMAGE = {"type": "image_url", "image_url": {"url": "https://example.com/cat.png"}}
EVENTS = {"Content-Type": "text/event-stream"}


def framed(*events):
    return "".join(f"data: {json.dumps(event)}\n\n" for event in events)
