"""Prints one user's notifications, and resumes after any cut."""

import argparse
import asyncio
import json
import os
import sys
from collections.abc import AsyncIterator

import aiohttp

APP = f"http://127.0.0.1:{os.environ.get('PORT', 3000)}"


async def events(http: aiohttp.ClientSession, user: str) -> AsyncIterator[dict[str, str]]:
    last_id = ""
    while True:
        try:
            # A stream ends when its token does, so each connection gets a new one.
            async with http.get(f"{APP}/stream/{user}") as reply:
                grant = await reply.json()
            headers = {"Authorization": f"Bearer {grant['token']}", "Last-Event-ID": last_id}
            async with http.get(grant["url"], params={"format": "ndjson"}, headers=headers) as reply:
                if reply.status == 204:  # The topic is closed.
                    return
                async for line in reply.content:
                    event = json.loads(line)
                    last_id = event["id"] or last_id
                    yield event
        except (aiohttp.ClientError, asyncio.TimeoutError) as error:
            if isinstance(error, aiohttp.ClientResponseError) and error.status < 500:
                sys.exit(str(error))
            print(f"Reconnecting: {error}", file=sys.stderr)
        await asyncio.sleep(1)


async def main(user: str) -> None:
    # By default aiohttp ends a response after five minutes, and refuses a line over 128 KiB.
    timeout = aiohttp.ClientTimeout(total=None, connect=10, sock_read=45)
    async with aiohttp.ClientSession(timeout=timeout, read_bufsize=4 << 20, raise_for_status=True) as http:
        async for event in events(http, user):
            if event["event"] == "topics.gap":
                print("Some notifications may be missing.", file=sys.stderr)
            elif not event["event"].startswith("topics."):
                print(event["data"], flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("user")
    asyncio.run(main(parser.parse_args().user))
