"""The landing page, its pictures, and the frame in which a notebook runs."""

import contextlib
import functools
import logging
from typing import Any

import nbformat
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from tornado import web
from tornado.iostream import StreamClosedError

from spikebits.course import Page, read_course
from spikebits.server.access import Handler, templates
from spikebits.server.kernel import Kernel, KernelError
from spikebits.server.pool import FullError, TooManyTabsError

log = logging.getLogger("spikebits")

MAX_QUERY_LENGTH = 16_000


class LandingHandler(Handler):
    def get(self) -> None:
        self.show("landing.html", pages=read_course(self.config.folder))


class PictureHandler(Handler):
    def get(self, name: str) -> None:
        pictures = {page.path.stem: page.picture for page in read_course(self.config.folder)}
        if (picture := pictures.get(name)) is None:
            raise web.HTTPError(404)
        self.set_header("Content-Type", "image/svg+xml")
        self.set_header("Cache-Control", "private, no-cache")
        self.finish(picture.read_bytes())


class MissingHandler(Handler):
    def get(self) -> None:
        if self.request.path in ("/", self.config.base_url.rstrip("/")):
            self.redirect(self.config.base_url)
        else:
            raise web.HTTPError(404)


class NotebookHandler(Handler):
    """Streams a page, so that the browser loads its scripts while the kernel runs the cells."""

    kernel: Kernel | None = None

    async def get(self, name: str) -> None:
        course = read_course(self.config.folder)
        page = next((page for page in course if page.path.name == name), None)
        if page is None:
            raise web.HTTPError(404)
        if len(self.scene) > MAX_QUERY_LENGTH:
            raise web.HTTPError(414)
        if "prefetch" in self.request.headers.get("Sec-Purpose", ""):
            raise web.HTTPError(503)  # A browser's guess at the next page must not take a kernel.
        notebook = nbformat.from_dict(_prepared(page))
        try:
            self.kernel = await self.pool.claim(self.visitor)
        except FullError as error:
            self.set_header("Retry-After", "15")
            self.show("full.html", status=503, own_tabs=isinstance(error, TooManyTabsError))
            return
        try:
            with contextlib.suppress(StreamClosedError):
                await self._stream(self.kernel, notebook, page, course)
        finally:
            self.on_connection_close()

    def on_connection_close(self) -> None:
        """No browser will come for the kernel of a page that was cut short."""
        if self.kernel and self.kernel.loading:
            self.kernel.end()

    async def _stream(self, kernel: Kernel, notebook: Any, page: Page, course: list[Page]) -> None:
        front_end = self.settings["front_end"]
        frame: Any = templates.get_template("notebook.html").make_module(
            {"base_url": self.config.base_url, "assets": front_end.url, "page": page, "course": course}
        )
        self.set_header("X-Accel-Buffering", "no")
        self.write(frame.opening(front_end.page_config | {"kernelId": kernel.id}))
        await self.flush()
        failed = False
        try:
            async with contextlib.aclosing(kernel.run(notebook, self.scene)) as cells:
                async for cell in cells:
                    self.write(frame.cell(cell, _outputs(cell)))
                    await self.flush()
        except KernelError:
            failed = not kernel.ended
        self.finish(frame.closing(failed))


class _ProseRenderer(IPythonRenderer):
    def _html_embed_images(self, html: str) -> str:
        # nbconvert parses each piece of HTML alone, and so closes a <details> before its contents.
        return super()._html_embed_images(html) if "<img" in html else html


@functools.lru_cache(maxsize=64)
def _prepared(page: Page) -> Any:
    """The notebook without stored outputs, and with its prose turned into HTML."""
    notebook = nbformat.reads(page.text, as_version=4)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = []
        elif cell.cell_type == "markdown":
            renderer = _ProseRenderer(
                escape=False,
                embed_images=True,
                path=str(page.path.parent),
                attachments=cell.get("attachments", {}),
            )
            cell.html = MarkdownWithMath(renderer=renderer).render(cell.source)
    return notebook


def _outputs(cell: Any) -> list[dict[str, Any]]:
    """What a cell shows, as Voilà's front end takes it. Warnings go to the terminal instead."""
    shown = []
    for output in cell.get("outputs", []):
        if output.get("name") == "stderr":
            log.warning("A notebook wrote: %s", output.text.rstrip())
        elif output.output_type != "error":
            data = output.data if "data" in output else {"text/plain": output.text}
            shown.append({"data": data, "metadata": output.get("metadata", {}), "trusted": True})
    return shown
