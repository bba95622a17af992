"""The pages that need no kernel: the landing page, its pictures, and the server's health."""

from tornado import web

from spikebits.server.access import Handler


class LandingHandler(Handler):
    def get(self) -> None:
        self.room.wait_at_landing(self.visitor)
        self.show("landing.html", pages=self.course, is_teacher=self.is_teacher)


class PictureHandler(Handler):
    def get(self, name: str) -> None:
        pictures = {page.path.stem: page.picture for page in self.course}
        if (picture := pictures.get(name)) is None:
            raise web.HTTPError(404)
        self.set_header("Content-Type", "image/svg+xml")
        self.set_header("Cache-Control", "private, no-cache")
        self.finish(picture.read_bytes())


class HealthHandler(Handler):
    """For a monitor, which has no token. Only a public server says how busy it is."""

    def admit(self) -> None:
        """Anyone may ask."""

    def get(self) -> None:
        pool, config = self.pool, self.config
        load = {
            "pages": len(pool.pages),
            "max_pages": config.max_pages,
            "memory_mb": round(pool.memory.total / 1e6),
        }
        self.finish({"status": "full" if pool.is_full else "ok"} | (load if config.public else {}))

    head = get


class RobotsHandler(HealthHandler):
    def get(self) -> None:
        """Each page that a crawler followed would take a kernel."""
        self.set_header("Content-Type", "text/plain")
        closed = "".join(f"Disallow: {self.config.base_url}{path}/\n" for path in ("voila", "embed"))
        self.finish(f"User-agent: *\n{closed}")


class MissingHandler(Handler):
    def get(self) -> None:
        if self.request.path in ("/", self.config.base_url.rstrip("/")):
            self.redirect(self.config.base_url)
        else:
            raise web.HTTPError(404)
