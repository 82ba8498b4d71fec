"""E-mail, through a real SMTP server."""

import email
import email.policy

import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from alerts.delivery import deliver
from alerts.outbox import Message
from tests.support.services import free_port, wait_for

pytestmark = pytest.mark.filterwarnings("ignore:Session.login_data")
NAME = 'Підігрівач <b>1</b> & <a href="x">'


class MailServer:
    def __init__(self):
        self.port = free_port()
        self.answer = "250 OK"
        self.mails = []
        self.recipients = []

    def url(self, password="p%40ss", options=""):
        addresses = "from=foulcast@example.org&to=shift@example.org"
        return f"mailto://foulcast:{password}@127.0.0.1:{self.port}?{addresses}{options}"

    async def handle_DATA(self, _server, _session, envelope):
        if self.answer.startswith("250"):
            self.recipients += envelope.rcpt_tos
            self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return self.answer


@pytest.fixture
def smtp():
    server = MailServer()
    controller = Controller(
        server,
        hostname="127.0.0.1",
        port=server.port,
        server_hostname="localhost",
        ready_timeout=60,
        auth_require_tls=False,
        authenticator=lambda *given: AuthResult(success=given[-1].password == b"p@ss", handled=False),
    )
    controller.start()
    yield server
    controller.stop()


def test_an_alert_arrives_once_the_server_takes_it(scene, smtp):
    smtp.answer = "451 try later"
    scene.start([smtp.url()], name=NAME).fire("H1", "cleaning_due")
    scene.tick()
    assert "SMTP 451" in wait_for(lambda: scene.notifier.problem)
    smtp.answer = "250 OK"
    scene.told()
    (mail,) = smtp.mails
    assert smtp.recipients == ["shift@example.org"]
    assert mail["Subject"] == f"{NAME} (H1): reaches its limit on Sun 2025-10-19 [Sugar works]"
    assert "80 % likely from Fri 2025-10-17" in mail.get_body(("plain",)).get_content()
    assert mail.get_body(("html",)) is None


def test_text_stays_text_in_headers_and_html(smtp):
    message = Message(title="H1\r\nBcc: other@example.org", body=f"{NAME}\n.\nlast line")
    assert deliver(smtp.url(options="&format=html"), message) is None
    (mail,) = smtp.mails
    assert (mail["Subject"], mail["Bcc"]) == ("H1 Bcc: other@example.org", None)
    html = mail.get_body(("html",)).get_content()
    assert "&lt;b&gt;1&lt;/b&gt;" in html
    assert "<a " not in html
    assert "last" in html


def test_failures_name_their_cause(smtp):
    message = Message(title="a", body="b")
    assert deliver(smtp.url(password="wrong"), message).cause == "the user or password was refused"
    assert deliver(smtp.url(options="&mode=starttls"), message).cause.startswith("TLS failed")
    smtp.answer = "552 too large"
    assert deliver(smtp.url(), message).rejected
    assert smtp.mails == []
