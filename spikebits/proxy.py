"""Tells jupyter-server-proxy how to run the app at /spikebits/ inside JupyterHub or Binder."""

import secrets
import sys
from typing import Any

from spikebits.server.options import TOKEN_HEADER


def server_process() -> dict[str, Any]:
    # Jupyter has logged the user in. The token keeps out the other users of the same machine.
    token = secrets.token_hex(16)
    options = ["--no-browser", "--port={port}", "--base-url={base_url}spikebits/"]
    return {
        "command": [sys.executable, "-P", "-m", "spikebits", "serve", *options],
        "environment": {"SPIKEBITS_TOKEN": token, "SPIKEBITS_HIDE_TOKEN": "1"},
        "request_headers_override": {TOKEN_HEADER: token},
        "absolute_url": True,
        "timeout": 600,  # The first start may have to compile.
        "launcher_entry": {"title": "Spikebits"},
    }
