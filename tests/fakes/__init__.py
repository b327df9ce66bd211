"""Fake vendors on loopback, at the real ones' paths, refusing what the real ones refuse.

Each provider type has a module of its name, which holds:

- `routes`, an aiohttp route table. To add a route, decorate a handler with it.
- `refusal(request)`, the reply to a request that the vendor would not let in, else None.
- `error(status, message)`, an error in the vendor's shape.
"""

from importlib import import_module
from ssl import SSLContext

from tests.fakes.keys import GOOD_KEY, NARROW_KEY
from tests.fakes.server import Fake, Recorded

__all__ = ["GOOD_KEY", "NARROW_KEY", "Fake", "Recorded", "start_fake"]


def start_fake(provider_type: str, tls: SSLContext | None = None) -> Fake:
    return Fake(import_module(f"{__name__}.{provider_type}"), tls)
