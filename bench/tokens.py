"""Signs tokens for a hub whose Auth:Key is KEY."""
import base64
import hmac
import json
import time

KEY = "a-key-for-the-benchmark-and-nothing-else"


def token(**claims: str) -> str:
    def encode(part: bytes) -> str:
        return base64.urlsafe_b64encode(part).decode().rstrip("=")

    payload = {"scope": "subscribe:*", "exp": int(time.time()) + 3600} | claims
    signed = ".".join(encode(json.dumps(part).encode())
                      for part in ({"alg": "HS256"}, payload))
    signature = hmac.digest(KEY.encode(), signed.encode(), "sha256")
    return f"{signed}.{encode(signature)}"
