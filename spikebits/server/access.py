"""Who may ask: the token, the visitor's cookie, and the Host and Origin checks."""

import hmac
import secrets
from typing import Any
from urllib.parse import unquote_plus, urlsplit

import jinja2
from tornado import web

from spikebits.server.options import TOKEN_HEADER, Options, is_loopback
from spikebits.server.pool import Pool

# Widgets need inline scripts and eval. The policy's job is to keep a page from asking another host.
CONTENT_POLICY = "default-src 'self' data: blob: 'unsafe-inline' 'unsafe-eval'; frame-ancestors 'self'"

templates = jinja2.Environment(
    loader=jinja2.PackageLoader("spikebits.server"), autoescape=True, undefined=jinja2.StrictUndefined
)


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
        if self._comes_from_another_site():
            raise web.HTTPError(403)
        cookie = self.settings["cookie_name"]
        known = self.get_signed_cookie(cookie)
        offered = self.get_argument("token", None)
        if not (known or self._accepts(offered) or self._accepts(self.request.headers.get(TOKEN_HEADER))):
            self.show("login.html", status=403, wrong=offered is not None)
            return
        self.visitor = known.decode() if known else secrets.token_hex(16)
        if not known:
            self.set_signed_cookie(
                cookie,
                self.visitor,
                expires_days=None,
                path=self.config.base_url,
                httponly=True,
                samesite="Lax",
            )
        if offered is not None:
            # One leading slash only: a browser reads two as the name of another host.
            path = "/" + self.request.path.lstrip("/\\")
            self.redirect(f"{path}?{self.scene}" if self.scene else path, status=303)

    def show(self, template: str, *, status: int = 200, **values: Any) -> None:
        self.set_status(status)
        self.finish(templates.get_template(template).render(base_url=self.config.base_url, **values))

    def write_error(self, status_code: int, **kwargs: Any) -> None:
        self.show("error.html", status=status_code, code=status_code)

    def _accepts(self, offered: str | None) -> bool:
        token = self.config.token
        # Tablets capitalise what is typed.
        return token is None or hmac.compare_digest((offered or "").lower().encode(), token.lower().encode())

    def _comes_from_another_site(self) -> bool:
        headers = self.request.headers
        # Without a token, a site could reach the server by pointing a name of its own at this machine.
        if self.config.token is None and not is_loopback(self.request.host_name):
            return True
        if "Origin" in headers:
            return urlsplit(headers["Origin"]).netloc.lower() != self.request.host.lower()
        # Another site may link to a page, but not embed it: each request would take a kernel.
        elsewhere = headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")
        return elsewhere and headers.get("Sec-Fetch-Dest") != "document"
