"""The body of a request that changes something."""

from starlette.exceptions import HTTPException
from starlette.requests import Request


async def read_body(request: Request, media_type: str, most_bytes: int) -> bytes:
    # A form on another site cannot send either type without the browser asking us first.
    if request.headers.get("content-type", "").partition(";")[0].strip() != media_type:
        raise HTTPException(415, f"send this as {media_type}.")
    body = b""
    async for part in request.stream():
        if len(body := body + part) > most_bytes:
            raise HTTPException(413, f"at most {most_bytes:,} bytes may be sent.")
    return body
