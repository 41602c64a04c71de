"""The dashboard's HTTP server: the page, a stream of frames, and commands from the page."""

# On http.server, as the guards would stay our own code with tornado, aiohttp or werkzeug. The last
# two save under 30 lines, but keep reading a command that they have refused as too long.

import ipaddress
import json
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from socketserver import TCPServer
from typing import Any
from urllib.parse import urlsplit

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.web.broadcast import Broadcast

LOOPBACK = '127.0.0.1'
MOST_COMMAND_BYTES = 16_384
_MOST_CONNECTIONS = 64


class Server(ThreadingHTTPServer):
    """Serves `page` at `/`. For a live run it also has `/events` and `/command`.

    `on_command` gets each command as parsed JSON, and refuses one by raising `InputError`.
    """

    def __init__(
        self,
        host: str,
        port: int,
        page: str,
        frames: Broadcast | None = None,
        on_command: Callable[[object], None] | None = None,
    ) -> None:
        self.page = page.encode()
        self.frames = frames
        self.on_command = on_command
        self.slots = threading.BoundedSemaphore(_MOST_CONNECTIONS)
        self._host = host
        self.address_family = socket.AF_INET6 if ':' in host else socket.AF_INET
        try:
            super().__init__((host, port), _Handler)
        except (OSError, OverflowError, UnicodeError) as error:
            cause = getattr(error, 'strerror', None) or error
            raise InputError(
                f'cannot listen on {host} port {port}: {cause}. '
                f'Choose another port; 0 picks a free one.'
            ) from error

    @property
    def url(self) -> str:
        host = socket.gethostname() if self._bound.is_unspecified else self._host
        if ':' in host:
            host = f'[{host}]'
        return f'http://{host}:{self.server_address[1]}/'

    @property
    def _bound(self) -> ipaddress.IPv4Address | ipaddress.IPv6Address:
        return ipaddress.ip_address(self.socket.getsockname()[0])

    @contextmanager
    def in_background(self) -> Iterator['Server']:
        threading.Thread(target=self.serve_forever, args=(0.1,), daemon=True).start()
        try:
            yield self
        finally:
            self.shutdown()
            self.server_close()
            if self.frames:
                self.frames.hang_up()

    def answers_to(self, authority: str) -> bool:
        """Whether a Host header means this machine, and not a name that was pointed at it."""
        try:
            name = urlsplit(f'//{authority}').hostname or ''
        except ValueError:
            return False
        try:
            return ipaddress.ip_address(name).is_loopback or not self._bound.is_loopback
        except ValueError:
            own = socket.gethostname().lower()
            public = () if self._bound.is_loopback else (own, f'{own}.local')
            return name in ('localhost', self._host.lower(), *public)

    def server_bind(self) -> None:
        TCPServer.server_bind(self)  # HTTPServer's own waits for a reverse DNS look-up

    def process_request(self, request: Any, client_address: Any) -> None:
        if self.slots.acquire(blocking=False):
            super().process_request(request, client_address)
        else:
            self.shutdown_request(request)

    def process_request_thread(self, request: Any, client_address: Any) -> None:
        try:
            super().process_request_thread(request, client_address)
        finally:
            self.slots.release()

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exc_info()[1], OSError):  # browsers hang up all the time
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = 10

    def do_GET(self) -> None:
        path = self.path.partition('?')[0]
        if foreign := self._foreign():
            self._reply(HTTPStatus.FORBIDDEN, foreign.encode())
        elif path == '/':
            self._reply(HTTPStatus.OK, self.server.page, 'text/html')
        elif path == '/events' and self.server.frames:
            self._begin(HTTPStatus.OK, 'text/event-stream')
            self.end_headers()
            with closing(self.server.frames.listen()) as events:
                for event in events:
                    self.wfile.write(event)
        else:
            self._reply(HTTPStatus.NOT_FOUND, b'no such page')

    def do_POST(self) -> None:
        status, text = self._take_command()
        self._reply(status, text.encode(errors='replace'))

    def log_message(self, format: str, *args: Any) -> None:
        """Keep requests out of the team's timeline in the terminal."""

    def _take_command(self) -> tuple[HTTPStatus, str]:
        if foreign := self._foreign():
            return HTTPStatus.FORBIDDEN, foreign
        if self.path != '/command' or not self.server.on_command:
            return HTTPStatus.NOT_FOUND, 'no such page'
        if self.headers.get_content_type() != 'application/json':
            return HTTPStatus.UNSUPPORTED_MEDIA_TYPE, 'a command is application/json'
        length = self.headers.get('Content-Length', '')
        if not length.isdecimal():
            return HTTPStatus.LENGTH_REQUIRED, 'a command needs a Content-Length'
        if len(length) > 9 or int(length) > MOST_COMMAND_BYTES:
            limit = f'a command has at most {MOST_COMMAND_BYTES} bytes'
            return HTTPStatus.REQUEST_ENTITY_TOO_LARGE, limit
        try:
            self.server.on_command(json.loads(self.rfile.read(int(length))))
        except (ValueError, RecursionError) as error:
            return HTTPStatus.BAD_REQUEST, str(error)
        return HTTPStatus.OK, 'sent'

    def _foreign(self) -> str:
        """Why the request counts as another site's, if it does."""
        host = self.headers.get('Host', '')
        origin = self.headers.get('Origin')
        if not self.server.answers_to(host):
            return f'foreign Host; open {self.server.url}'
        return '' if origin in (None, f'http://{host}') else 'foreign Origin'

    def _begin(self, status: HTTPStatus, content_type: str) -> None:
        self.send_response(status)
        self.send_header('Content-Type', f'{content_type}; charset=utf-8')
        self.send_header('Cache-Control', 'no-store')
        self.send_header('X-Content-Type-Options', 'nosniff')
        self.send_header('X-Frame-Options', 'DENY')

    def _reply(self, status: HTTPStatus, body: bytes, content_type: str = 'text/plain') -> None:
        self._begin(status, content_type)
        self.send_header('Content-Length', str(len(body)))
        self.end_headers()
        self.wfile.write(body)
