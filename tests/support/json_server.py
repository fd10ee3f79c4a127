"""A web server on loopback that answers from a table."""

import hashlib
import json
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.request import parse_http_list, parse_keqv_list


class JsonServer:
    """`answers` maps a path to a document, to bytes, or to (status, either); others get 404.

    `admits(request)` may refuse with 401. `asked` lists each path with its query.
    """

    def __init__(self, answers, admits=lambda request: True, challenge="Basic"):
        self.answers, self.asked, self.drip_s = answers, [], 0
        server = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                server.asked.append(self.path)
                answer = server.answers.get(self.path.partition("?")[0], (404, b"Not found"))
                status, body = answer if isinstance(answer, tuple) else (200, answer)
                status, body = (status, body) if admits(self) else (401, b"")
                body = body if isinstance(body, bytes) else json.dumps(body).encode()
                self.send_response(status)
                self.send_header("WWW-Authenticate", challenge)
                self.send_header("Content-Length", str(len(body)))
                self.end_headers()
                with suppress(OSError):
                    for piece in [bytes([byte]) for byte in body] if server.drip_s else [body]:
                        self.wfile.write(piece)
                        time.sleep(server.drip_s)

            def log_message(self, *_):
                pass

        self.server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.port = self.server.server_port
        self.url = f"http://127.0.0.1:{self.port}"

    def __enter__(self):
        threading.Thread(target=self.server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.server.shutdown()
        self.server.server_close()


SHA_256_CHALLENGE = 'Digest qop="auth", realm="shelly", nonce="60dc59c6", algorithm=SHA-256'


def has_digest_of(password, request):
    """By RFC 7616, for the user `admin`."""
    scheme, _, rest = request.headers.get("Authorization", "").partition(" ")
    if scheme != "Digest":
        return False
    got = parse_keqv_list(parse_http_list(rest))

    def digest(*parts):
        return hashlib.sha256(":".join(parts).encode()).hexdigest()

    user, target = digest("admin", "shelly", password), digest("GET", got["uri"])
    return got["response"] == digest(user, "60dc59c6", got["nc"], got["cnonce"], "auth", target)
