"""An answer that is sent as it is read."""

import logging

import sqlalchemy as sa
from fastapi.responses import StreamingResponse
from starlette.types import Send

from perdure.engine.errors import PerdureError

logger = logging.getLogger("perdure")


class Streamed(StreamingResponse):
    async def stream_response(self, send: Send) -> None:
        """It is too late for a refusal. Left unfinished, the answer shows its reader a failure."""
        try:
            await super().stream_response(send)
        except (PerdureError, sa.exc.DBAPIError, sa.exc.TimeoutError) as error:
            cause = error.code if isinstance(error, PerdureError) else "database_unavailable"
            logger.warning("An answer was cut short", extra={"fields": {"code": cause}})
