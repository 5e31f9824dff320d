"""Requests to a shop's own system: tried again where that can help, and never showing a key."""

import email.utils
import json
import logging
import re
from collections.abc import Callable
from datetime import UTC, datetime
from ipaddress import ip_address
from typing import Any, Self, TypeVar

import httpx
import tenacity

from pws.model import InputError, Issue
from pws.model.wording import counted

Reply = TypeVar("Reply")

_TIMEOUT = httpx.Timeout(45, connect=15)
_ATTEMPTS = 6
_LONGEST_WAIT = 300
# A 500 is not among these: Odoo answers so to a request that can never succeed.
_BUSY = (408, 429, 502, 503, 504)

_logger = logging.getLogger("pws")
# httpx logs each address, and that of a download is signed.
logging.getLogger("httpx").setLevel(logging.WARNING)


class TransientError(ConnectionError):
    """A failure that may pass, perhaps after `seconds` that the server has named."""

    def __init__(self, message: str, seconds: float = 0) -> None:
        super().__init__(message)
        self.seconds = seconds


def with_retries(request: Callable[[], Reply]) -> Reply:
    """Waits twice as long each time, or as long as the server asks."""

    def wait(state: Any) -> float:
        return max(float(state.outcome.exception().seconds), tenacity.wait_exponential()(state))

    def tell(state: Any) -> None:
        _logger.info("%s. Trying again in %.0f s.", state.outcome.exception(), state.upcoming_sleep)

    def give_up(state: Any) -> None:
        attempts = counted(state.attempt_number, "attempt")
        raise ConnectionError(f"{state.outcome.exception()}, in {attempts}")

    return tenacity.Retrying(
        retry=tenacity.retry_if_exception_type(TransientError),
        stop=lambda s: s.attempt_number == _ATTEMPTS or s.upcoming_sleep > _LONGEST_WAIT,
        wait=wait,
        before_sleep=tell,
        retry_error_callback=give_up,
    )(request)


def check_address(address: str) -> httpx.URL:
    """Only an address to which a key can be sent safely. It is not shown, as it may hold one."""
    try:
        url = httpx.URL(address.strip() if "://" in address else f"https://{address.strip()}")
        is_safe = url.scheme == "https" or (
            url.scheme == "http" and (url.host == "localhost" or ip_address(url.host).is_loopback)
        )
    except (httpx.InvalidURL, ValueError):
        is_safe = False
    if not is_safe or not url.host or url.userinfo:
        message = (
            "A connection's address must be such as https://shop.example.com, with no password in "
            "it. Plain http would show the key to others, and is for this machine alone."
        )
        raise InputError(Issue("bad_address", message))
    return url


class Server:
    """One host. No redirect is followed, so that a key goes nowhere else.

    Attributes:
        label: How messages name it.
        secrets: Texts that no message may show.
        clock: Its time at the last reply.
    """

    def __init__(self, name: str, address: str, *secrets: str) -> None:
        self.url = check_address(address).copy_with(raw_path=b"/", fragment=None)
        self.label = f"{name} at {self.url.netloc.decode()}"
        self.secrets, self.clock = list(secrets), datetime.now(UTC)
        # A proxy would see the key in a plain request.
        self.client = httpx.Client(timeout=_TIMEOUT, trust_env=self.url.scheme == "https")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        """A reply of another shape than the API's shows only as it is taken apart."""
        self.client.close()
        if isinstance(error, LookupError | TypeError | AttributeError):
            problem = f"gave a reply that pws cannot read ({type(error).__name__}: {error})"
            raise ConnectionError(self.word(problem)) from None

    def send(self, method: str, path: str, **request: Any) -> httpx.Response:
        """One attempt. The caller judges any status but a redirect or a busy server."""
        try:
            reply = self.client.request(method, self.url.join(path), **request)
        except httpx.RequestError as error:
            problem = self.word(f"gave no whole reply ({error or type(error).__name__})")
            raise TransientError(problem) from None
        if reply.status_code in _BUSY:
            seconds = re.fullmatch(r"[0-9]+(\.[0-9]+)?", reply.headers.get("Retry-After", ""))
            problem = self.word(f"is busy (status {reply.status_code})")
            raise TransientError(problem, float(seconds[0]) if seconds else 0)
        if reply.is_redirect:
            host = self.url.join(reply.headers.get("Location", "")).host
            problem = f"sends pws on to another address, at {host}. If that is right, name it."
            raise self.refusal("redirected", problem)
        if stamp := email.utils.parsedate_tz(reply.headers.get("Date")):
            self.clock = datetime.fromtimestamp(email.utils.mktime_tz(stamp), UTC)
        return reply

    def parse(self, content: bytes) -> Any:
        """JSON that was cut short is worth asking for again."""
        try:
            return json.loads(content)
        except ValueError:
            raise TransientError(self.word("gave a reply that is not whole JSON")) from None

    def word(self, problem: str) -> str:
        """A message about this server. What it said may repeat a key, or hold control codes."""
        for secret in self.secrets:
            problem = problem.replace(secret, "***")
        printable = "".join(mark if mark.isprintable() else " " for mark in problem)
        return f"{self.label} {printable:.600}"

    def refusal(self, code: str, problem: str) -> InputError:
        """A failure that the user must mend."""
        return InputError(Issue(code, self.word(problem)))
