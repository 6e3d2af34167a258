"""One plain-text mail to one address."""

import datetime as dt
import io
import re
import smtplib
import socket
import ssl
from contextlib import ExitStack, suppress
from email.header import Header
from email.mime.text import MIMEText
from email.utils import format_datetime

from ingest.recipients import DOMAIN_NAME, MailServer
from services.notify._failure import DeliveryError, explain
from services.notify._line import Line
from services.notify._oauth import access_token, forget_token

_DEADLINE_S = 30.0
_GOODBYE_S = 2.0
_MOST_REPLY_LINES = 200
_LONGEST_FIRST_RESPONSE = 360  # in base64, after the verb, this fits in a command's 512 bytes


def send(server: MailServer, to: str, message_id: str, subject: str, body: str, now: dt.datetime) -> None:
    mail = MIMEText(body, "plain", "utf-8")
    mail["From"], mail["To"], mail["Date"] = server.sender, to, format_datetime(now)
    mail["Subject"] = _as_text(subject)
    mail["Message-ID"] = f"<{message_id}@{server.sender.partition('@')[2]}>"
    mail["Auto-Submitted"] = "auto-generated"
    token = access_token(server.oauth) if server.oauth else None
    try:
        with Line() as line:
            smtp = line.within(_DEADLINE_S, lambda: _hand_over(line, server, token, to, mail))
            with suppress(OSError):  # the mail has been taken
                line.within(_GOODBYE_S, smtp.say_goodbye)
    except smtplib.SMTPAuthenticationError as error:
        if server.oauth:
            forget_token(server.oauth)
        what = f"the OAuth token for {server.username}" if server.oauth else "the user name or password"
        raise DeliveryError(f"the mail server refused {what} ({error.smtp_code})") from None
    except smtplib.SMTPRecipientsRefused as error:
        raise DeliveryError(f"the mail server refused {to} ({error.recipients[to][0]})") from None
    except smtplib.SMTPHeloError as error:
        raise DeliveryError(f"the mail server refused EHLO ({error.smtp_code}): check smtp.ehlo_name") from None
    except smtplib.SMTPResponseException as error:
        raise DeliveryError(f"the mail server answered {error.smtp_code}") from None
    except smtplib.SMTPNotSupportedError:
        raise DeliveryError("the mail server offers no STARTTLS, or no login: check smtp.security") from None
    except (OSError, ValueError) as error:
        raise DeliveryError(f"the mail server was not reached: {explain(error)}") from None


class _Replies(io.BufferedReader):
    """smtplib would keep every line of a reply that never ends."""

    lines = 0

    def readline(self, size: int | None = -1, /) -> bytes:
        self.lines += 1
        if self.lines > _MOST_REPLY_LINES:
            raise DeliveryError("the mail server's reply does not end")
        return super().readline(size)


class _Session(smtplib.SMTP):
    def __init__(self, line: Line, server: MailServer) -> None:
        self._line, self._server = line, server
        self.tls = server.tls or ssl.create_default_context()
        # Without a name, smtplib waits for DNS to give one.
        super().__init__(server.host, server.port, "unknown", _DEADLINE_S)
        assert self.sock is not None
        self.local_hostname = server.ehlo_name or _own_name(self.sock)

    def _get_socket(self, host: str, port: int, timeout: float) -> socket.socket:
        plain = self._line.connect((host, port), timeout)
        return self.tls.wrap_socket(plain, server_hostname=host) if self._server.security == "tls" else plain

    def getreply(self) -> tuple[int, bytes]:
        if self.file is None and self.sock is not None:
            self.file = _Replies(self.sock.makefile("rb", buffering=0))
        try:
            return super().getreply()
        except DeliveryError:
            self.close()
            raise smtplib.SMTPServerDisconnected(None, "its reply does not end") from None

    def log_in_with(self, token: str) -> None:
        self.ehlo_or_helo_if_needed()
        if "XOAUTH2" not in self.esmtp_features.get("auth", "").upper().split():
            raise DeliveryError("the mail server offers no OAuth login (XOAUTH2): check smtp.host")
        response = f"user={self._server.username}\x01auth=Bearer {token}\x01\x01"
        # A challenge with text in it is a refusal, and is answered with an empty line.
        self.auth(
            "XOAUTH2",
            lambda challenge=None: "" if challenge else response,
            initial_response_ok=len(response) <= _LONGEST_FIRST_RESPONSE,
        )

    def say_goodbye(self) -> None:
        try:
            self.quit()
        finally:
            self.close()


def _hand_over(line: Line, server: MailServer, token: str | None, to: str, mail: MIMEText) -> _Session:
    smtp = _Session(line, server)
    with ExitStack() as on_failure:
        on_failure.callback(smtp.close)
        if server.security == "starttls":
            smtp.starttls(context=smtp.tls)
        if token:
            smtp.log_in_with(token)
        elif server.username:
            smtp.login(server.username, server.password)
        smtp.send_message(mail, server.sender, [to])
        on_failure.pop_all()
    return smtp


def _own_name(connection: socket.socket) -> str:
    """EHLO takes a full domain name, or else an address literal (RFC 5321, 2.3.5)."""
    name = socket.gethostname()
    if re.fullmatch(DOMAIN_NAME, name) and not name.lower().endswith((".local", ".localdomain")):
        return name
    address = connection.getsockname()[0].partition("%")[0]
    return f"[IPv6:{address}]" if ":" in address else f"[{address}]"


def _as_text(subject: str) -> str:
    """What looks like an encoded word is itself encoded, or a reader would decode it, line breaks and all."""
    plain = subject.isascii() and subject.isprintable() and "=?" not in subject
    return subject if plain else Header(subject, "utf-8", header_name="Subject").encode()
