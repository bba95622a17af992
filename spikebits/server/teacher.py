"""The teacher's page and its key, and the one thing that students ask of it: the scene on offer."""

import collections
import functools
import secrets
from typing import Any
from urllib.parse import quote

import psutil
import segno
from tornado import web

from spikebits.server import plan
from spikebits.server.access import Handler, matches
from spikebits.server.options import is_loopback


class Door:
    """What the terminal knows and the teacher's page needs."""

    def __init__(self, addresses: list[str]) -> None:
        self.addresses = addresses
        # Lets in the browser that the server opens, once, so that no address bar ever shows the key.
        self.ticket: str | None = secrets.token_urlsafe(24)


class ClassHandler(Handler):
    def prepare(self) -> None:
        if not self.config.classroom:
            raise web.HTTPError(404)
        super().prepare()

    def offer(self) -> dict[str, Any] | None:
        if not (offer := self.room.offer):
            return None
        titles = {page.path.name: page.title for page in self.course}
        address = f"{self.config.base_url}voila/render/{quote(offer['lesson'])}"
        return {
            "id": offer["id"],
            "title": titles.get(offer["lesson"], offer["lesson"]),
            "address": f"{address}?{offer['query']}#{offer['section']}",
        }


class OfferHandler(ClassHandler):
    def get(self) -> None:
        self.finish({"offer": None if self.is_teacher else self.offer()})


class TeacherHandler(ClassHandler):
    def admit(self) -> None:
        """The class's token is neither enough nor needed here."""
        door: Door = self.settings["door"]
        key, ticket = self.get_body_argument("key", None), self.get_query_argument("ticket", None)
        has_ticket = ticket is not None and door.ticket is not None and matches(ticket, door.ticket)
        if has_ticket or (key is not None and matches(key, self.config.teacher_key or "")):
            door.ticket = None if has_ticket else door.ticket
            self.recognise()
            self.room.admit_teacher(self.visitor)
            self.redirect(f"{self.config.base_url}teacher", status=303)
        elif (visitor := self.known_visitor()) in self.room.teachers:
            self.visitor = visitor or ""
        else:
            self.show("teacher_login.html", status=403, wrong=key is not None)


class PageHandler(TeacherHandler):
    def get(self) -> None:
        addresses = self.settings["door"].addresses
        if not is_loopback(self.request.host_name):  # A proxy, or the name that the teacher chose to use.
            scheme = "https" if self.request.headers.get("X-Forwarded-Proto") == "https" else "http"
            addresses = [f"{scheme}://{self.request.host}{self.config.base_url}"]
        code = segno.make_qr(f"{addresses[0]}?token={quote(self.config.token or '', safe='')}")
        self.show(
            "teacher.html",
            addresses=addresses,
            steps=plan.steps_for(self.course),
            token=self.config.token,
            qr_code=code.svg_data_uri(border=2, light="#fff", omitsize=True),
        )


class StateHandler(TeacherHandler):
    def get(self) -> None:
        students = {
            (kernel.lesson, kernel.visitor)
            for kernel in self.pool.pages
            if (kernel.listener or kernel.loading) and kernel.visitor not in self.room.teachers
        }
        counts = collections.Counter(lesson for lesson, _ in students)
        lessons = [
            {"name": page.path.name, "title": page.title, "students": counts[page.path.name]}
            for page in self.course
        ]
        load = {
            "pages": len(self.pool.pages),
            "max_pages": self.config.max_pages,
            "processor_percent": psutil.cpu_percent(),
            "memory_gb": self.pool.memory.total / 1e9,
            "max_memory_gb": self.config.memory_bytes / 1e9,
        }
        present = {visitor for _, visitor in students} | (self.room.at_landing - self.room.teachers)
        here = {"students": len(present), "lessons": lessons, "load": load}
        self.finish(self.room.for_teacher() | here | {"offer": self.offer()})

    def post(self) -> None:
        self.room.act(self.get_body_argument("action"), self.get_body_argument("topic", ""))
        polls_of = functools.cache(self.room.polls_of)
        for kernel in self.pool.pages:
            kernel.follow_polls(polls_of(kernel.lesson))
        self.get()
