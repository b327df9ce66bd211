import pytest

from tests.fakes import GOOD_KEY
from tests.registry.providers.openai_format.messages import QUESTION


@pytest.fixture
def serve(server, fake):
    """Serves one model, as `subject`, and returns its vendor."""

    def start(provider_type, modality, name="their-name", options=None, **settings):
        vendor = fake(provider_type)
        provider = {"type": provider_type, "base_url": vendor.url, "api_key": GOOD_KEY, **(options or {})}
        model = {"provider": "vendor", "model": name, **settings}
        server.configure({"providers": {"vendor": provider}, "models": {modality: {"subject": model}}})
        return vendor

    return start


@pytest.fixture
def chat(server):
    return lambda **body: server.http.post(
        "/v1/chat/completions", json={"model": "subject", "messages": QUESTION, **body}
    )
