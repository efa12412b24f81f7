"""Real servers on loopback: PostgreSQL, a webhook and mail."""

import email
import email.policy
import json
import os
import shutil
import socket
import ssl
import subprocess
import tempfile
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from urllib.parse import quote

import psycopg
from aiosmtpd.controller import Controller

from tests.browser.harness import free_port

PASSWORD = "hunter2/s@fe %41"
SECRET = "hunter2"
"""What every spelling of the password has in it."""


def postgresql_programs():
    found = [*sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), reverse=True), shutil.which("initdb")]
    return Path(found[0]).parent if found[0] else None


class PostgreSQL:
    """Its sessions are in a zone far from UTC, so that a time bound in the wrong way shows."""

    def __init__(self, programs):
        # It refuses to run as root, and no other user may enter pytest's folders.
        self._folder, self.port = Path(tempfile.mkdtemp(prefix="postgresql-")), free_port()
        self._programs, self._user = programs, "nobody" if os.geteuid() == 0 else None
        (self._folder / "password").write_text(PASSWORD)
        for path in (self._folder, self._folder / "password") if self._user else ():
            shutil.chown(path, self._user)
        self._run(
            "initdb", "-U", "plant", "-A", "scram-sha-256", "--pwfile=password", "-E", "UTF8", "--no-locale", "-N"
        )
        options = f"-h 127.0.0.1 -p {self.port} -k '' -F -c timezone=America/Los_Angeles"
        self._run("pg_ctl", "start", "--wait", "-l", "log", "-o", options)
        self.url = f"postgresql://plant:{quote(PASSWORD, safe='')}@127.0.0.1:{self.port}/postgres"

    def execute(self, sql):
        with psycopg.connect(self.url) as connection:
            cursor = connection.execute(sql)
            return cursor.fetchall() if cursor.description else None

    def insert(self, table, frame):
        with psycopg.connect(self.url) as connection, connection.cursor().copy(f"COPY {table} FROM STDIN CSV") as copy:
            copy.write(frame.to_csv(index=False, header=False))

    def stop(self):
        self._run("pg_ctl", "stop", "--wait", "-m", "immediate")
        shutil.rmtree(self._folder)

    def _run(self, program, *arguments):
        command = [self._programs / program, *arguments, "-D", "data"]
        done = subprocess.run(command, cwd=self._folder, user=self._user, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr


class Cable:
    """Passes one connection on to a port, and breaks once so many bytes have come back."""

    def __init__(self, port, most):
        self._listener, self.passed = socket.create_server(("127.0.0.1", 0)), 0
        self.port = self._listener.getsockname()[1]
        threading.Thread(target=self._serve, args=(port, most), daemon=True).start()

    def _serve(self, port, most):
        with self._listener, self._listener.accept()[0] as near, socket.create_connection(("127.0.0.1", port)) as far:
            threading.Thread(target=self._forward, args=(near, far), daemon=True).start()
            while self.passed < most and (data := far.recv(4096)):
                near.sendall(data)
                self.passed += len(data)
            for end in (near, far):
                end.shutdown(socket.SHUT_RDWR)

    @staticmethod
    def _forward(near, far):
        with suppress(OSError):
            while data := near.recv(4096):
                far.sendall(data)


class Webhook:
    """Answers each POST with its `status`, and keeps what it `accepted` and `refused`."""

    def __init__(self, certificate=None):
        self.status, self.accepted, self.refused = 200, [], []
        hook = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                (hook.accepted if hook.status == 200 else hook.refused).append(body)
                self._answer(hook.status)

            def do_GET(self):
                self._answer(200)

            def _answer(self, status):
                self.send_response(status)
                self.send_header("Location", "/sign-in")
                self.send_header("Content-Length", "2")
                self.end_headers()
                self.wfile.write(b"ok")

            def log_message(self, *_):
                pass

        self._server = HTTPServer(("127.0.0.1", 0), Handler)
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate)
            self._server.socket = context.wrap_socket(self._server.socket, server_side=True)
        self.host = f"127.0.0.1:{self._server.server_port}"
        self.url = f"json://bot:{SECRET}@{self.host}/hooks/{SECRET}"
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def stop(self):
        self._server.shutdown()
        self._server.server_close()


class Mailbox:
    def __init__(self):
        self.is_full, self.accepted, port = False, [], free_port()
        self._server = Controller(self, hostname="127.0.0.1", port=port, server_hostname="localhost")
        self._server.start()
        self.url = f"mailto://127.0.0.1:{port}?from=fleet@plant.example&to=planner@plant.example&mode=insecure"

    async def handle_DATA(self, server, session, envelope):
        if self.is_full:
            return "452 Mailbox full"
        self.accepted.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    def stop(self):
        self._server.stop()
