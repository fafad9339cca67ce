"""Every handler is `async`, so that it runs on the web's one thread and at that thread's pace."""

from typing import Annotated

from fastapi import Depends, Request

from wattward.web.parts import Parts


async def _parts(request: Request) -> Parts:
    parts: Parts = request.app.state.parts
    return parts


Web = Annotated[Parts, Depends(_parts)]
