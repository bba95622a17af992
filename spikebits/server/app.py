"""The routes, and the life of the server."""

import asyncio
import contextlib
import re
import secrets
import signal
import socket
import sys
from collections.abc import Callable
from typing import Any

from tornado import web

from spikebits.errors import CommandError
from spikebits.server import assets, connections, pages, relay, rendering, teacher
from spikebits.server.access import course_for
from spikebits.server.options import Options
from spikebits.server.pool import Pool
from spikebits.server.room import Room

# The workbench sends its uploads in pieces far smaller than this.
MAX_MESSAGE_BYTES = 16 * 2**20
MAX_FORM_BYTES = 2**16
OPEN_FILES = 8192

ROUTES: dict[str, type[web.RequestHandler]] = {
    r"": pages.LandingHandler,
    r"pictures/([^/]+)\.svg": pages.PictureHandler,
    r"voila/render/([^/]+)": rendering.NotebookHandler,
    r"embed/([^/]+)/([a-z][a-z0-9_]*)": rendering.EmbedHandler,
    r"health": pages.HealthHandler,
    r"robots\.txt": pages.RobotsHandler,
    r"teacher/?": teacher.PageHandler,
    r"teacher/state": teacher.StateHandler,
    r"class/offer": teacher.OfferHandler,
    r"assets/\w+/(.+)": assets.AssetHandler,
    r"api/kernels/([\w-]+)": relay.StatusHandler,
    r"api/kernels/([\w-]+)/channels": relay.ChannelHandler,
    r"voila/api/shutdown/([\w-]+)": relay.ShutdownHandler,
}


async def serve(
    options: Options, door: teacher.Door, sockets: list[socket.socket], on_ready: Callable[[], None]
) -> None:
    """Serve until interrupted, then end every kernel."""
    _allow_many_open_files()
    room = Room()
    pool = Pool(options, room)
    # The first kernel loads while the scripts are compressed.
    warming = asyncio.create_task(pool.warm_up(course_for(options)))
    routes: Any = [(re.escape(options.base_url) + path, handler) for path, handler in ROUTES.items()]
    application = web.Application(
        routes,
        default_handler_class=pages.MissingHandler,
        options=options,
        pool=pool,
        room=room,
        door=door,
        # Cookies ignore the port, and two servers on one machine must not overwrite each other's.
        cookie_name=f"spikebits-{sockets[0].getsockname()[1]}",
        cookie_secret=secrets.token_bytes(32),
        websocket_max_message_size=MAX_MESSAGE_BYTES if options.uploads else MAX_FORM_BYTES,
        # No time limit on the answer to a ping: it waits behind an upload.
        websocket_ping_interval=30,
        websocket_ping_timeout=0,
        # Addresses can hold the token, so they are not logged.
        log_function=lambda handler: None,
    )
    server = connections.http_server(
        application, options.max_pages, max_body_size=MAX_FORM_BYTES, idle_connection_timeout=30
    )
    try:
        application.settings["front_end"] = await asyncio.to_thread(assets.FrontEnd, options.base_url)
        if not await warming:
            raise CommandError("The first kernel did not start. The lines above say why.")
        server.add_sockets(sockets)
        maintenance = asyncio.create_task(pool.maintain())
        loop = asyncio.get_running_loop()
        for stop in (signal.SIGINT, signal.SIGTERM):
            signal.signal(stop, lambda *_: loop.call_soon_threadsafe(maintenance.cancel))
        on_ready()
        await asyncio.wait([maintenance])
        if not maintenance.cancelled():
            maintenance.result()
    finally:
        server.stop()
        pool.close()


def _allow_many_open_files() -> None:
    """A loading page takes up to eight, and macOS allows 256 unless asked."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = OPEN_FILES if hard == resource.RLIM_INFINITY else min(OPEN_FILES, hard)
        if 0 <= soft < wanted:
            with contextlib.suppress(OSError, ValueError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
