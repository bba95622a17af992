"""The scripts, styles and fonts of Voilà's front end and of the widgets."""

import gzip
import hashlib
import importlib.metadata
import json
import mimetypes
from pathlib import Path
from typing import Any

from tornado import web

from spikebits.server import borrowed
from spikebits.server.access import Handler

# Windows takes media types from its registry, where these are often wrong.
TEXT_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


class FrontEnd:
    """The files that a page may load, by their names under `url`, and the settings that Voilà reads."""

    def __init__(self, base_url: str) -> None:
        folders = borrowed.front_end_folders()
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
        scripts = (file for file in self.files.values() if file.suffix == ".js")
        self.gzipped["chunks.js"] = gzip.compress(borrowed.small_chunks_as_one(scripts), compresslevel=5)
        # The address changes with the versions, so a browser may keep the files for good.
        versions = [importlib.metadata.version("voila"), sorted(self.files), len(self.gzipped["chunks.js"])]
        self.url = f"{base_url}assets/{hashlib.sha256(json.dumps(versions).encode()).hexdigest()[:10]}"
        self.page_config: dict[str, Any] = borrowed.page_config(base_url, self.url)


class AssetHandler(Handler):
    def get(self, name: str) -> None:
        front_end = self.settings["front_end"]
        if name not in front_end.files and name not in front_end.gzipped:
            raise web.HTTPError(404)
        media_type = TEXT_TYPES.get(Path(name).suffix) or mimetypes.guess_type(name)[0]
        self.set_header("Content-Type", media_type or "application/octet-stream")
        self.set_header("Cache-Control", "private, max-age=31536000, immutable")
        self.set_header("Vary", "Accept-Encoding")
        if name not in front_end.gzipped:
            self.finish(front_end.files[name].read_bytes())
        elif "gzip" in self.request.headers.get("Accept-Encoding", ""):
            self.set_header("Content-Encoding", "gzip")
            self.finish(front_end.gzipped[name])
        else:
            self.finish(gzip.decompress(front_end.gzipped[name]))

    def compute_etag(self) -> None:
        return None
