"""Prints one user's notifications, and resumes after any cut."""

import argparse
import json
import os
import sys
import time
from collections.abc import Iterator

import requests

APP = f"http://127.0.0.1:{os.environ.get('PORT', 3000)}"


def connect(user: str, last_id: str) -> requests.Response:
    # A stream ends when its token does, so each connection gets a new one.
    grant = requests.get(f"{APP}/stream/{user}", timeout=10)
    grant.raise_for_status()
    return requests.get(
        grant.json()["url"],
        params={"format": "ndjson"},
        headers={"Authorization": f"Bearer {grant.json()['token']}", "Last-Event-ID": last_id},
        stream=True,
        timeout=45,  # Three heartbeats.
    )


def events(user: str) -> Iterator[dict[str, str]]:
    last_id = ""
    while True:
        try:
            with connect(user, last_id) as reply:
                if reply.status_code == 204:  # The topic is closed.
                    return
                reply.raise_for_status()
                # Without a chunk size, lines come as they arrive.
                for line in reply.iter_lines(chunk_size=None):
                    event = json.loads(line)
                    last_id = event["id"] or last_id
                    yield event
        except requests.RequestException as error:
            if error.response is not None and error.response.status_code < 500:
                sys.exit(str(error))
            print(f"Reconnecting: {error}", file=sys.stderr)
        time.sleep(1)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("user")
    for event in events(parser.parse_args().user):
        if event["event"] == "topics.gap":
            print("Some notifications may be missing.", file=sys.stderr)
        elif not event["event"].startswith("topics."):
            print(event["data"], flush=True)
