"""The scripts, styles and fonts of Voilà's front end and of the widgets."""

import gzip
import hashlib
import json
import logging
import mimetypes
from pathlib import Path
from typing import Any

from tornado import web
from voila.configuration import VoilaConfiguration
from voila.paths import collect_static_paths
from voila.utils import get_page_config, get_voila_labextensions_path

from spikebits.server.access import Handler

# Every extension delays the first plot, and most of those installed are for JupyterLab alone.
EXTENSIONS = [
    "@jupyter-widgets/jupyterlab-manager",
    "@voila-dashboards/widgets-manager8",
    "anywidget",
    "bqplot",
    "bqscales",
]
# Windows takes media types from its registry, where these are often wrong.
TEXT_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


class FrontEnd:
    """The files that a page may load, by their names under `url`, and the settings that Voilà reads."""

    def __init__(self, base_url: str) -> None:
        configuration = VoilaConfiguration(extension_allowlist=EXTENSIONS)
        config = get_page_config(base_url, {}, logging.getLogger("spikebits"), configuration)
        folders = [("voila", Path(path)) for path in collect_static_paths(["voila", "nbconvert"], "lab")]
        folders += [
            (f"extensions/{name}/static", Path(path, name, "static"))
            for path in get_voila_labextensions_path()
            for name in EXTENSIONS
        ]
        self.files = {
            f"{prefix}/{file.name}": file
            for prefix, folder in reversed(folders)
            for file in folder.glob("*")
            if file.is_file()
        }
        self.gzipped = {
            name: gzip.compress(file.read_bytes(), compresslevel=5)
            for name, file in self.files.items()
            if file.suffix in (".js", ".css")
        }
        # The address changes with the versions, so a browser may keep the files for good.
        versions = json.dumps([config["appVersion"], sorted(self.files)])
        self.url = f"{base_url}assets/{hashlib.sha256(versions.encode()).hexdigest()[:10]}"
        self.page_config: dict[str, Any] = config | {
            "fullStaticUrl": f"{self.url}/voila",
            "fullLabextensionsUrl": f"{self.url}/extensions",
            # With neither set, Voilà uses the MathJax that it bundles.
            "fullMathjaxUrl": None,
            "mathjaxConfig": None,
            "jupyterLabTheme": "light",
        }


class AssetHandler(Handler):
    def get(self, name: str) -> None:
        front_end = self.settings["front_end"]
        file = front_end.files.get(name)
        if file is None:
            raise web.HTTPError(404)
        media_type = TEXT_TYPES.get(file.suffix) or mimetypes.guess_type(name)[0]
        self.set_header("Content-Type", media_type or "application/octet-stream")
        self.set_header("Cache-Control", "private, max-age=31536000, immutable")
        self.set_header("Vary", "Accept-Encoding")
        if name in front_end.gzipped and "gzip" in self.request.headers.get("Accept-Encoding", ""):
            self.set_header("Content-Encoding", "gzip")
            self.finish(front_end.gzipped[name])
        else:
            self.finish(file.read_bytes())

    def compute_etag(self) -> None:
        return None
