"""An OpenID Connect provider on loopback. It checks the client, then signs in whoever it is told to."""

import base64
import json
import secrets
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

from joserfc import jwt
from joserfc.jwk import RSAKey

CLIENT = "dashboard"


class Provider(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.key, self.client_secret = RSAKey.generate_key(2048, auto_kid=True), secrets.token_hex(16)
        self.next_claims, self.codes = {}, {}
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def auth_table(self, dashboard_url):
        return f"""[auth]
redirect_uri = "{dashboard_url}/oauth2callback"
cookie_secret = "{secrets.token_hex(32)}"
client_id = "{CLIENT}"
client_secret = "{self.client_secret}"
server_metadata_url = "{self.url}/.well-known/openid-configuration"
"""


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        provider, address = self.server, urlsplit(self.path)
        if address.path == "/authorize":
            asked, code = dict(parse_qsl(address.query)), secrets.token_hex(8)
            provider.codes[code] = provider.next_claims | {"nonce": asked["nonce"]}
            back = f"{asked['redirect_uri']}?{urlencode({'code': code, 'state': asked['state']})}"
            self._send({}, 302, Location=back)
        elif address.path == "/keys":
            self._send({"keys": [provider.key.as_dict(private=False)]})
        else:
            paths = {"issuer": "", "authorization_endpoint": "/authorize", "token_endpoint": "/token"}
            self._send({name: provider.url + path for name, path in (paths | {"jwks_uri": "/keys"}).items()})

    def do_POST(self):
        provider, form = self.server, dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        client = base64.b64encode(f"{CLIENT}:{provider.client_secret}".encode()).decode()
        if self.headers["Authorization"] != f"Basic {client}" or form["code"] not in provider.codes:
            self._send({"error": "invalid_grant"}, 400)
            return
        now = int(time.time())
        claims = {"iss": provider.url, "aud": CLIENT, "sub": "someone", "iat": now, "exp": now + 3600}
        header = {"alg": "RS256", "kid": provider.key.kid}
        token = jwt.encode(header, claims | provider.codes.pop(form["code"]), provider.key)
        self._send({"access_token": "unused", "token_type": "Bearer", "id_token": token})

    def log_message(self, *arguments):
        pass

    def _send(self, body, status=200, **headers):
        content = json.dumps(body).encode()
        self.send_response(status)
        for name, value in {"Content-Type": "application/json", "Content-Length": len(content), **headers}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(content)
