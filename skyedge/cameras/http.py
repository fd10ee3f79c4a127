"""A camera on the web: a snapshot URL or an MJPEG stream."""

import io
import threading
import time
import warnings
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

import requests
import urllib3

from skyedge.cameras.child import ChildSource
from skyedge.cameras.decoding import OversizedImageError, decode
from skyedge.cameras.source import Source, SourceError
from skyedge.config.camera import CameraSettings
from skyedge.fieldbus.http import auth_for
from skyedge.records import Frame

TIMEOUT_S = 10.0
# Several times the largest JPEG that a network camera sends.
MAX_IMAGE_BYTES = 32_000_000
_CHUNK_BYTES = 65536
_NETWORK_ERRORS = (OSError, urllib3.exceptions.HTTPError)


class HttpSource:
    """The server's answer shows which kind it is."""

    def __init__(self, camera: CameraSettings, stopping: threading.Event) -> None:
        self._camera, self._stopping = camera, stopping
        self._login = camera.login()
        self._session = requests.Session()
        # A camera is on the local network; a proxy would only get to see its password.
        self._session.trust_env = False
        self._session.verify = camera.verify_tls
        self._session.headers["Cache-Control"] = "no-cache"
        if not camera.verify_tls:
            warnings.simplefilter("ignore", urllib3.exceptions.InsecureRequestWarning)
        self._stream: Source | None = None

    def capture(self) -> Frame | None:
        if self._stream is not None:
            return self._stream.capture()
        name = self._camera.shown_source
        try:
            response = self._get()
            taken = datetime.now(UTC)
            kind = response.headers.get("Content-Type", "").lower()
            if kind.startswith("multipart/"):
                self._stream = _MjpegStream(response, name, self._stopping)
                return self._stream.capture()
            with response:
                if kind.startswith("video/") or "mpegurl" in kind:
                    self._stream = ChildSource(self._camera, self._stopping)
                    return None
                body = _whole_body(response)
        except _NETWORK_ERRORS as error:
            raise _unreachable(name, error) from None
        if kind.startswith("text/html") and body.lstrip().startswith(b"<"):
            raise SourceError(
                "camera_missing", f"{name} is a web page; give the URL of the image or the stream."
            )
        return Frame(taken, *decode(body))

    def close(self) -> None:
        if self._stream is not None:
            self._stream.close()
            self._stream = None
        self._session.close()

    def _get(self) -> requests.Response:
        response = self._session.get(self._camera.url, stream=True, timeout=TIMEOUT_S)
        if response.status_code in (401, 403) and self._login is not None:
            # The password goes out in the clear only to a camera that offers nothing better.
            response.close()
            self._session.auth = auth_for(
                response.headers.get("WWW-Authenticate", ""), *self._login
            )
            response = self._session.get(self._camera.url, stream=True, timeout=TIMEOUT_S)
        if response.status_code == 200:
            return response
        response.close()
        answer = f"{self._camera.shown_source} answers with HTTP {response.status_code}"
        if response.status_code in (401, 403):
            raise SourceError("camera_login", f"{answer}; check [camera] username and password.")
        raise SourceError("camera_missing", f"{answer}; check the URL.")


def _unreachable(name: str, error: Exception) -> SourceError:
    # The error's own text quotes the URL, whose query may hold a password.
    if isinstance(error, requests.exceptions.SSLError):
        fix = "if the camera signed it itself, set [camera] verify_tls = false"
        return SourceError("camera_missing", f"The certificate of {name} is not trusted; {fix}.")
    return SourceError("camera_missing", f"{name} does not answer; check its power and address.")


def _whole_body(response: requests.Response) -> bytes:
    deadline = time.monotonic() + TIMEOUT_S
    body = bytearray()
    while chunk := response.raw.read1(_CHUNK_BYTES, decode_content=True):
        body += chunk
        _check_length(len(body))
        if time.monotonic() > deadline:
            raise TimeoutError
    return bytes(body)


def _check_length(length: int) -> None:
    if length > MAX_IMAGE_BYTES:
        raise OversizedImageError(f"is over {MAX_IMAGE_BYTES // 10**6} MB; choose a lower quality")


class _MjpegStream:
    """Reads all the time, so that no backlog builds up, and decodes only what is asked for."""

    def __init__(self, response: requests.Response, name: str, stopping: threading.Event) -> None:
        self._name, self._stopping = name, stopping
        self._arrived = threading.Condition()
        self._newest: tuple[datetime, bytes] | None = None
        self._is_open = True
        threading.Thread(target=self._drain, args=(response,), name="mjpeg", daemon=True).start()

    def capture(self) -> Frame | None:
        deadline = time.monotonic() + TIMEOUT_S
        with self._arrived:
            while self._is_open and self._newest is None and time.monotonic() < deadline:
                if self._stopping.is_set():
                    return None
                self._arrived.wait(0.1)
            newest, self._newest = self._newest, None
        if newest is None:
            message = f"The stream of {self._name} has stopped; check the camera and the network."
            raise SourceError("camera_silent", message)
        return Frame(newest[0], *decode(newest[1]))

    def close(self) -> None:
        self._is_open = False

    def _drain(self, response: requests.Response) -> None:
        try:
            with response:
                for part in multipart_images(io.BufferedReader(_Arrivals(response.raw))):
                    with self._arrived:
                        self._newest = datetime.now(UTC), part
                        self._arrived.notify()
                    if not self._is_open:
                        break
        except (*_NETWORK_ERRORS, OversizedImageError):
            pass  # `capture` reports that the stream has stopped.
        finally:
            self._is_open = False


class _Arrivals(io.RawIOBase):
    """Hands on bytes as they come. A plain read would hold a frame's end until the next frame."""

    def __init__(self, raw: Any) -> None:
        self._raw = raw

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        chunk = self._raw.read1(len(buffer))
        buffer[: len(chunk)] = chunk
        return len(chunk)


def multipart_images(stream: io.BufferedIOBase) -> Iterator[bytes]:
    """The JPEGs of a multipart stream. Cameras misstate the boundary, so it is not relied on."""
    length = skipped = 0
    while line := stream.readline(_CHUNK_BYTES):
        name, _, value = line.partition(b":")
        if name.lower() == b"content-length" and value.strip()[:12].isdigit():
            length = int(value.strip()[:12])
        elif length and not line.strip():
            _check_length(length)
            yield stream.read(length)
            length = skipped = 0
        elif line.startswith(b"\xff\xd8"):
            yield _until_jpeg_ends(line, stream)
            length = skipped = 0
        skipped += len(line)
        _check_length(skipped)


def _until_jpeg_ends(line: bytes, stream: io.BufferedIOBase) -> bytes:
    image = bytearray()
    while line:
        image += line
        _check_length(len(image))
        # The end marker, then the line break that leads the boundary, or the boundary itself.
        end = image.rfind(b"\xff\xd9", max(len(image) - 100, 0))
        rest = bytes(image[end + 2 :])
        if end >= 0 and (rest.lstrip(b"\0") in (b"\r\n", b"\n") or rest.startswith(b"--")):
            return bytes(image[: end + 2])
        line = stream.readline(_CHUNK_BYTES)
    return bytes(image)
