"""The manual, as the app serves it."""

import re
from urllib.parse import urldefrag, urljoin

from app import create_server
from tests.serving import ROOT


def test_every_page_is_served_and_every_link_within_it_holds():
    client = create_server().test_client()
    addresses = [f"/manual/{file.name}" for file in (ROOT / "docs").glob("*.md")]
    pages = {address: client.get(address).text for address in addresses}
    for address, text in pages.items():
        assert "<h1" in text and "| ---" not in text and "|---" not in text, address
        for link in re.findall(r'(?:href|src)="(?!https?:)([^"]+)"', text):
            target, anchor = urldefrag(urljoin(address, link))
            if target in pages:
                assert not anchor or f'id="{anchor}"' in pages[target], (address, link)
            else:
                assert target == "/" or (ROOT / target[1:]).is_file(), (address, link)
    assert client.get("/manual/missing.md").status_code == 404
