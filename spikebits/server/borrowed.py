"""Every use of an undocumented part of Voilà or nbconvert. When one of theirs breaks us, mend it here.

The page's side of the same is templates/borrowed.js.
"""

import logging
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from voila.configuration import VoilaConfiguration
from voila.paths import collect_static_paths
from voila.utils import get_page_config, get_voila_labextensions_path

# Every extension delays the first plot, and most of those installed are for JupyterLab alone.
EXTENSIONS = [
    "@jupyter-widgets/jupyterlab-manager",
    "@voila-dashboards/widgets-manager8",
    "anywidget",
    "bqplot",
    "bqscales",
]
_WIDGET = "application/vnd.jupyter.widget-view+json"
_CHUNK = re.compile(rb'(/\*.*?\*/\s*)?("use strict";)?\((self|globalThis)\.(web|rs)packChunk')
# Most of the larger ones are either not needed, or worth a request of their own.
_SMALL_CHUNK_BYTES = 30_000


def front_end_folders() -> list[tuple[str, Path]]:
    """Where the scripts are, and the name under which Voilà asks for each folder. The earlier one wins."""
    folders = [("voila", Path(path)) for path in collect_static_paths(["voila", "nbconvert"], "lab")]
    return folders + [
        (f"extensions/{name}/static", Path(path, name, "static"))
        for path in get_voila_labextensions_path()
        for name in EXTENSIONS
    ]


def small_chunks_as_one(scripts: Iterable[Path]) -> bytes:
    """A page asks for some seventy small pieces of script in a dozen rounds, unless it has them already.

    Each piece only registers itself with its bundler. One that is not recognised is fetched as usual.
    """
    small = (script.read_bytes() for script in scripts if script.stat().st_size < _SMALL_CHUNK_BYTES)
    return b"".join(b"(function(){%b\n})();\n" % text for text in small if _CHUNK.match(text))


def page_config(base_url: str, assets_url: str) -> dict[str, Any]:
    """The settings that Voilà's front end reads from the page."""
    configuration = VoilaConfiguration(extension_allowlist=EXTENSIONS)
    return get_page_config(base_url, {}, logging.getLogger("spikebits"), configuration) | {
        "fullStaticUrl": f"{assets_url}/voila",
        "fullLabextensionsUrl": f"{assets_url}/extensions",
        # With neither set, Voilà uses the MathJax that it bundles.
        "fullMathjaxUrl": None,
        "mathjaxConfig": None,
        "jupyterLabTheme": "light",
    }


def for_front_end(output: dict[str, Any]) -> dict[str, Any]:
    """One output of a cell, as Voilà's front end takes it."""
    data = output["data"] if "data" in output else {"text/plain": output["text"]}
    if _WIDGET in data:  # Its text is a long repr, which is never shown.
        data = {_WIDGET: data[_WIDGET]}
    return {"data": data, "metadata": output.get("metadata", {}), "trusted": True}


class _ProseRenderer(IPythonRenderer):
    def _html_embed_images(self, html: str) -> str:
        # nbconvert parses each piece of HTML alone, and so closes a <details> before its contents.
        return super()._html_embed_images(html) if "<img" in html else html


def prose_as_html(source: str, folder: Path, attachments: dict[str, Any]) -> str:
    renderer = _ProseRenderer(escape=False, embed_images=True, path=str(folder), attachments=attachments)
    return MarkdownWithMath(renderer=renderer).render(source)
