"""Puts the Dash application together."""

import mimetypes
from pathlib import Path

from dash import Dash

from callbacks.compression import compress
from callbacks.routes import ROUTES
from layouts import shell

_MAX_REQUEST_BYTES = 4_000_000


def create_dashboard(prefix: str = "/") -> Dash:
    # Windows takes these from its registry, where they are often wrong.
    mimetypes.add_type("text/javascript", ".mjs")
    mimetypes.add_type("image/svg+xml", ".svg")
    dashboard = Dash(
        __name__,
        title="Observer Lab",
        update_title=None,
        requests_pathname_prefix=prefix,
        routes_pathname_prefix="/",
        index_string=shell.INDEX.replace('href="assets/', f'href="{prefix}assets/'),
        assets_folder=str(Path(__file__).parents[1] / "assets"),
        assets_path_ignore=["modules"],
        meta_tags=[{"name": "viewport", "content": "width=device-width, initial-scale=1"}],
    )
    dashboard.layout = shell.layout()
    dashboard.server.config["MAX_CONTENT_LENGTH"] = _MAX_REQUEST_BYTES
    dashboard.server.register_blueprint(ROUTES)
    dashboard.server.after_request(compress)
    return dashboard
