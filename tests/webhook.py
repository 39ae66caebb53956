"""A webhook on loopback that keeps the alerts that it is sent."""

import json
from http.server import BaseHTTPRequestHandler, HTTPServer

TOKEN = "hook-token-4711"


class Webhook(HTTPServer):
    def __init__(self):
        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                if hook.status == 200 and self.path == f"/{TOKEN}":
                    hook.received.append(message)
                self.send_response(hook.status)
                self.end_headers()

            def log_message(self, *_):
                pass

        super().__init__(("127.0.0.1", 0), Handler)
        hook, self.received, self.status = self, [], 200

    def taken(self):
        messages, self.received = self.received, []
        return messages

    def titles(self):
        return [message["title"] for message in self.taken()]
