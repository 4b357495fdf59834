"""A supplier's own billing system, as far as it talks to the portal. It imports nothing of the portal's."""

import base64
import hmac
import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import httpx


class BillingSystem:
    def __init__(self, url, token):
        self.http = httpx.Client(
            base_url=f"{url}/api/v1", headers={"Authorization": f"Bearer {token}"}, trust_env=False, timeout=60
        )
        self.cursor = "0"

    def call(self, method, path, body=None, *, key=None, **query):
        headers = {"Idempotency-Key": key} if key else {}
        response = self.http.request(method, path, json=body, params=query, headers=headers)
        assert response.is_success, response.text
        return response.json()

    def every(self, path, **query):
        page = {"nextCursor": "0", "hasMore": True}
        while page["hasMore"]:
            page = self.call("GET", path, cursor=page["nextCursor"], limit=1, **query)
            yield from page["items"]

    def news(self):
        page = self.call("GET", "/events", cursor=self.cursor, limit=500)
        self.cursor = page["nextCursor"]
        return page["items"]


class Receiver(HTTPServer):
    """Takes webhooks whose signature is right. Its port is reserved, but refuses connections until `start`.

    While `refusal` holds a status and headers, that is its answer.
    """

    def __init__(self, secret, tls=None):
        super().__init__(("127.0.0.1", 0), _Handler, bind_and_activate=False)
        self.server_bind()
        self.key, self.events = base64.b64decode(secret.removeprefix("whsec_")), {}
        self.refusal, self.requests = None, 0
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.server_port}/events"
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)

    def start(self):
        self.server_activate()
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body, headers = self.rfile.read(int(self.headers["content-length"])), self.headers
        signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + body
        right = (
            headers["webhook-signature"]
            == "v1," + base64.b64encode(hmac.digest(self.server.key, signed, "sha256")).decode()
        )
        self.server.requests += 1
        status, answer_headers = self.server.refusal or (204 if right else 401, {})
        if status == 204:
            self.server.events[headers["webhook-id"]] = json.loads(body)
        self.send_response(status)
        for name, value in answer_headers.items():
            self.send_header(name, value)
        self.end_headers()

    def log_message(self, *_arguments):
        pass
