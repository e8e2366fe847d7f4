import json

import pytest

import app
from tests.serving import merged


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
        return merged(response.get_data().splitlines())

    return send


@pytest.fixture(scope="session")
def rows_of(client):
    """The rows of the checks' panel by their id, in the order in which they arrive."""

    def send(scenario, **wish):
        response = client.post("/_lab/checks", json={"scenario": scenario.to_dict(), **wish})
        lines = map(json.loads, response.get_data().splitlines())
        return {line["row"]["id"]: line["row"] for line in lines if "row" in line}

    return send
