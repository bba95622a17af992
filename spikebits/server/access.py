"""Who may ask: the token, the visitor's cookie, and the Host and Origin checks."""

import hmac
import logging
import secrets
import traceback
from types import TracebackType
from typing import Any
from urllib.parse import unquote_plus, urlsplit

import jinja2
from tornado import web

from spikebits.course import Page, read_course
from spikebits.server.options import TOKEN_HEADER, Options, is_loopback
from spikebits.server.pool import Pool
from spikebits.server.room import Room

log = logging.getLogger("spikebits")

# Widgets need inline scripts and eval. The policy's job is to keep a page from asking another host.
CONTENT_POLICY = "default-src 'self' data: blob: 'unsafe-inline' 'unsafe-eval'; frame-ancestors 'self'"

# A phone that closes its browser is still the same visitor, with the same one vote.
COOKIE_DAYS = 1

templates = jinja2.Environment(
    loader=jinja2.PackageLoader("spikebits.server"), autoescape=True, undefined=jinja2.StrictUndefined
)


def matches(offered: str, secret: str) -> bool:
    # Tablets capitalise what is typed.
    return hmac.compare_digest(offered.lower().encode(), secret.lower().encode())


def course_for(options: Options) -> list[Page]:
    """The pages on offer. A workbench is there for uploads."""
    return [page for page in read_course(options.folder) if options.uploads or not page.is_workbench]


class Handler(web.RequestHandler):
    """The base of every route. A request gets past `prepare` only from an admitted visitor."""

    visitor: str

    @property
    def config(self) -> Options:
        return self.settings["options"]

    @property
    def pool(self) -> Pool:
        return self.settings["pool"]

    @property
    def room(self) -> Room:
        return self.settings["room"]

    @property
    def course(self) -> list[Page]:
        return course_for(self.config)

    @property
    def is_teacher(self) -> bool:
        return self.visitor in self.room.teachers

    @property
    def scene(self) -> str:
        """The query string without the token."""
        fields = self.request.query.split("&")
        return "&".join(field for field in fields if field and unquote_plus(field.split("=")[0]) != "token")

    def set_default_headers(self) -> None:
        self.clear_header("Server")
        self.set_header("Cache-Control", "no-store")
        self.set_header("Content-Security-Policy", CONTENT_POLICY)
        self.set_header("Referrer-Policy", "same-origin")
        self.set_header("X-Content-Type-Options", "nosniff")

    def prepare(self) -> None:
        if self.comes_from_another_site():
            raise web.HTTPError(403)
        self.admit()

    def admit(self) -> None:
        offered = self.get_argument("token", None)
        by_proxy = self.request.headers.get(TOKEN_HEADER)
        if not (self.known_visitor() or self._accepts(offered) or self._accepts(by_proxy)):
            self.show("login.html", status=403, wrong=offered is not None)
            return
        self.recognise()
        if offered is not None:
            # One leading slash only: a browser reads two as the name of another host.
            path = "/" + self.request.path.lstrip("/\\")
            self.redirect(f"{path}?{self.scene}" if self.scene else path, status=303)

    def known_visitor(self) -> str | None:
        cookie = self.get_signed_cookie(self.settings["cookie_name"])
        return cookie.decode() if cookie else None

    def recognise(self) -> None:
        """Know the visitor by their cookie, and give a newcomer one."""
        known = self.known_visitor()
        self.visitor = known or secrets.token_hex(16)
        if not known:
            self.set_signed_cookie(
                self.settings["cookie_name"],
                self.visitor,
                expires_days=COOKIE_DAYS if self.config.classroom else None,
                path=self.config.base_url,
                httponly=True,
                samesite="Lax",
            )

    def show(self, template: str, *, status: int = 200, **values: Any) -> None:
        self.set_status(status)
        values |= {"base_url": self.config.base_url, "options": self.config}
        self.finish(templates.get_template(template).render(values))

    def write_error(self, status_code: int, **kwargs: Any) -> None:
        self.show("error.html", status=status_code, code=status_code)

    def log_exception(
        self, typ: type[BaseException] | None, value: BaseException | None, tb: TracebackType | None
    ) -> None:
        """Where it happened, without the address or the error's text, which can hold a token or data."""
        if typ and not isinstance(value, web.HTTPError):
            said = "" if self.config.shared else f": {value}"
            log.error("A request failed.\n%s%s%s", "".join(traceback.format_tb(tb)), typ.__name__, said)

    def _accepts(self, offered: str | None) -> bool:
        return self.config.token is None or matches(offered or "", self.config.token)

    def comes_from_another_site(self) -> bool:
        headers = self.request.headers
        # Without a token, a site could reach the server by pointing a name of its own at this machine.
        if not (self.config.token or self.config.public or is_loopback(self.request.host_name)):
            return True
        if "Origin" in headers:
            return urlsplit(headers["Origin"]).netloc.lower() != self.request.host.lower()
        # Another site may link to a page, but not embed it: each request would take a kernel.
        elsewhere = headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")
        return elsewhere and headers.get("Sec-Fetch-Dest") != "document"
