import json

import pytest

import app


@pytest.fixture(scope="session")
def client():
    return app.create_server().test_client()


@pytest.fixture(scope="session")
def ask(client):
    """Send a wish, and return its frames merged as the browser merges them."""

    def send(scenario=None, *edits, route="frames", **wish):
        document = scenario.to_dict() if hasattr(scenario, "to_dict") else scenario
        response = client.post(
            f"/_lab/{route}", json={"scenario": document, "edits": edits, **wish}
        )
        merged = {}
        for line in response.get_data().splitlines():
            merged |= json.loads(line)
        return merged

    return send
