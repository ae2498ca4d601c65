"""`hwr-serve`."""

import argparse
import contextlib
import gc
import logging
import os
import secrets
import socket
import sys
import threading
import webbrowser
from pathlib import Path
from urllib.parse import quote

from hwr_zoo.cli.console import console
from hwr_zoo.errors import InputError

_log = logging.getLogger(__name__)
_SWITCH_SECONDS = 0.001
"""A request needs the interpreter many times over, and each time waits this long for a thread that is reading."""
_GRACE_SECONDS = 3


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description="See, correct and tune a folder's handwriting in the browser.")
    add = parser.add_argument
    add("checkpoint", help="japanese or latin, which are shipped; or a model.ckpt, or the run folder that holds one")
    add("folder", type=Path, help="the scans; they are never changed, and corrections go to FOLDER/corrections")
    add("--port", type=int, default=8765, help="0 takes any free one (default: 8765)")
    add("--no-browser", action="store_true", help="do not open the page")
    add("--template", type=Path, metavar="FILE", help="the scans are forms; if FILE does not exist, draw its fields")
    add("--host", default="127.0.0.1", help="listen on this address; beyond loopback, a token is made and asked for")
    add("--language", metavar="CODE|none|FILE", help="the language that the text is in, or a text file like it")
    add("--direction", choices=["auto", "horizontal", "vertical"], help="the way that lines run")
    add("--finder", metavar="CHECKPOINT", help="a line detector of your own")
    add("--device", default="cpu")
    return parser


def _listen(host: str, port: int) -> socket.socket:
    if not 0 <= port < 2**16:
        raise InputError("--port must be from 0 to 65535")
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "there is no such host"
        raise InputError(f"cannot listen on {host}, port {port}: {cause}; choose another --port or --host") from error
    # Otherwise an answer's body waits 40 ms for the browser to acknowledge its head.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _address(host: str, port: int, token: str | None) -> str:
    name = socket.gethostname() if host in ("0.0.0.0", "::", "") else f"[{host}]" if ":" in host else host
    return f"http://{name}:{port}/" + (f"?token={quote(token)}" if token else "")


def _serve(arguments: argparse.Namespace, listener: socket.socket) -> None:
    import uvicorn

    from hwr_zoo.server.app import make_app
    from hwr_zoo.server.guard import Access, is_loopback
    from hwr_zoo.server.readers import Settings

    token = os.environ.get("HWR_TOKEN") or (None if is_loopback(arguments.host) else secrets.token_urlsafe(24))
    settings = Settings(**{name: getattr(arguments, name) for name in Settings.__annotations__})
    app = make_app(settings, arguments.folder, Access(arguments.host, token))
    gc.freeze()  # A search of the imports' million objects for garbage would hold up every request.
    sys.setswitchinterval(_SWITCH_SECONDS)
    address = _address(arguments.host, listener.getsockname()[1], token)
    _log.info("Serving %s. Every confirmed line is saved at once; Ctrl+C stops.", arguments.folder)
    print(address, flush=True)
    if not arguments.no_browser:
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    config = uvicorn.Config(
        app, log_level="warning", ws="none", proxy_headers=False, timeout_graceful_shutdown=_GRACE_SECONDS
    )
    uvicorn.Server(config).run([listener])


def main() -> None:
    arguments = _parser().parse_args()
    with console(), contextlib.suppress(KeyboardInterrupt), _listen(arguments.host, arguments.port) as listener:
        _serve(arguments, listener)
