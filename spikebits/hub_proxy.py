"""Run the Python edition of configurable-http-proxy for JupyterHub, mended to carry a page's websocket.

As released it agrees on no subprotocol, sends binary messages on as text, and keeps a browser's socket open
after the server has closed its own. The Node.js edition needs none of this.
"""

from typing import Any

from configurable_http_proxy import cli, configproxy, handlers


class Handler(handlers.ProxyHandler):
    def select_subprotocol(self, subprotocols: list[str]) -> str | None:
        chosen: str | None = self.ws_client.selected_subprotocol
        return chosen

    def open(self, *args: str, **kwargs: str) -> None:
        self.set_nodelay(True)
        to_browser = self.ws_client._on_message_callback
        self.ws_client._on_message_callback = lambda data: self.close() if data is None else to_browser(data)

    def on_message(self, message: Any) -> None:
        if self.ws_client:
            self.proxy.update_last_activity(self.target["prefix"])
            self.ws_client.write_message(message, binary=isinstance(message, bytes))


if __name__ == "__main__":
    configproxy.ProxyHandler = Handler
    cli.main()
