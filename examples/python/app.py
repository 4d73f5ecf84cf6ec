"""Notifications for each user, with no open connection or queue in Flask."""

import os
import secrets
import time
import uuid

import jwt
import requests
from flask import Flask, abort, request
from requests.adapters import HTTPAdapter
from urllib3.util import Retry

HUB = os.environ.get("TOPICS_URL", "http://localhost:8080")
# An open hub ignores tokens, so any key will do for one.
KEY = os.environ.get("TOPICS_KEY", secrets.token_hex(32))
# This waits about half a minute for a hub that restarts. The idempotency key makes it safe to repeat a POST.
RETRY = Retry(total=7, backoff_factor=0.25, status_forcelist=[502, 503], allowed_methods=["POST"])

app = Flask(__name__)


def topic_of(user: str) -> str:
    # The name goes into a scope, where a space or * would grant more.
    if not (user.isascii() and user.isalnum()):
        abort(400, "A user name is ASCII letters and digits.")
    return f"users/{user}"


def mint(scope: str) -> str:
    return jwt.encode({"scope": scope, "exp": int(time.time()) + 600}, KEY, "HS256")


@app.get("/stream/<user>")
def stream(user: str) -> dict[str, str]:
    """Says where to listen. A real app takes the user from its login, not the URL."""
    topic = topic_of(user)
    return {"url": f"{HUB}/subscribe/{topic}", "token": mint(f"subscribe:{topic}")}


@app.post("/notify/<user>")
def notify(user: str) -> tuple[bytes, int, dict[str, str]]:
    """One POST, from any worker or machine, reaches every stream of this user."""
    topic = topic_of(user)
    headers = {"Authorization": f"Bearer {mint(f'publish:{topic}')}", "Idempotency-Key": str(uuid.uuid4())}
    try:
        with requests.Session() as http:
            http.mount(HUB, HTTPAdapter(max_retries=RETRY))
            reply = http.post(f"{HUB}/publish/{topic}", data=request.get_data(), headers=headers, timeout=30)
    except requests.RequestException:
        abort(502, f"No hub answers at {HUB}.")
    return reply.content, reply.status_code, {"Content-Type": reply.headers["Content-Type"]}


if __name__ == "__main__":
    app.run(port=int(os.environ.get("PORT", 3000)))
