"""An OpenID provider whose habits a test sets. Whoever comes is signed in without a question."""

import json
import threading
import time
from base64 import b64decode
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, unquote_plus, urlencode, urlsplit

from joserfc import jwk, jws

CLIENT_ID, CLIENT_SECRET = "urn:portal", "a+b%41 c:d&ä"
KEY, OTHER_KEY = (jwk.ECKey.generate_key("P-256") for _ in range(2))


class Provider(HTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.behave()

    def behave(self, *, metadata=None, userinfo=None, header=None, key=KEY, takes="basic", error=None, **claims):
        """`takes` is how the client must prove itself: basic, unencoded (basic) or post."""
        self.metadata, self.userinfo, self.header = metadata or {}, userinfo, header or {"kid": "one"}
        self.key, self.takes, self.error, self.claims = key, takes, error, claims
        self.proofs = []

    def discovery(self):
        endpoints = {f"{name}_endpoint": f"{self.url}/{name}" for name in ("authorization", "token", "userinfo")}
        return {"issuer": self.url, "jwks_uri": f"{self.url}/keys"} | endpoints | self.metadata

    def authorize(self, query):
        self.asked = query
        answer = {"error": self.error} if self.error else {"code": query["nonce"]}
        return f"{query['redirect_uri'].replace('localhost', '127.0.0.1')}?{urlencode(answer)}&state={query['state']}"

    def token(self, form, authorization):
        basic = b64decode(authorization.removeprefix("Basic ")).decode()
        self.proofs.append("basic" if basic else "post")
        shown = {
            "basic": [unquote_plus(part) for part in basic.split(":")],
            "unencoded": list(basic.partition(f"{CLIENT_ID}:")[1:]),
            "post": [form.get("client_id"), form.get("client_secret")],
        }[self.takes]
        if shown != [CLIENT_ID + ":" * (self.takes == "unencoded"), CLIENT_SECRET]:
            return 401, {"error": "invalid_client"}
        now = int(time.time())
        claims = {"iss": self.discovery()["issuer"], "aud": CLIENT_ID, "iat": now, "exp": now + 300}
        payload = json.dumps(claims | {"sub": "someone", "nonce": form["code"]} | self.claims)
        registry = jws.JWSRegistry(strict_check_header=False)
        id_token = jws.serialize_compact({"alg": "ES256"} | self.header, payload, self.key, registry=registry)
        return 200, {"id_token": id_token, "access_token": "access", "token_type": "Bearer"}


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url, provider = urlsplit(self.path), self.server
        if url.path == "/authorization":
            self.answer(303, {}, Location=provider.authorize(dict(parse_qsl(url.query))))
        elif url.path == "/.well-known/openid-configuration":
            self.answer(200, provider.discovery())
        elif url.path == "/keys":
            retired = jwk.ECKey.generate_key("P-256").as_dict(private=False)
            self.answer(200, {"keys": [retired, KEY.as_dict(private=False) | {"kid": "one"}]})
        elif provider.userinfo is None or self.headers["Authorization"] != "Bearer access":
            self.answer(503, {})
        elif isinstance(provider.userinfo, str):
            self.answer(200, provider.userinfo, "application/jwt")
        else:
            self.answer(200, provider.userinfo)

    def do_POST(self):
        form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        self.answer(*self.server.token(form, self.headers.get("Authorization", "")))

    def answer(self, status, body, media_type="application/json", **headers):
        self.send_response(status)
        for name, value in (headers | {"Content-Type": media_type}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write((body if isinstance(body, str) else json.dumps(body)).encode())

    def log_message(self, *_arguments):
        pass


@contextmanager
def running_provider():
    with Provider() as provider:
        threading.Thread(target=provider.serve_forever, args=(0.02,), daemon=True).start()
        yield provider
        provider.shutdown()
