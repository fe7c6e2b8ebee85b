from pydantic import Field, SecretStr, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from perdure.engine.spec import MAX_PENDING
from perdure.store.retention import Retention
from perdure_client.addresses import is_loopback, usable_token

__all__ = ["Settings", "is_loopback"]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="PERDURE_", env_ignore_empty=True, hide_input_in_errors=True
    )

    host: str = "127.0.0.1"
    port: int = Field(default=8000, ge=1, le=65535)
    database: str = "sqlite:///perdure.db"
    workers: int = Field(default=1, ge=1)
    token: SecretStr | None = None
    allow_anonymous: bool = False
    keep_evaluations: int = Field(default=Retention.evaluations, ge=MAX_PENDING)
    keep_environments: int = Field(default=Retention.environments, ge=1)
    keep_key_seconds: float = Field(default=Retention.key_seconds, gt=0)

    @field_validator("token")
    @classmethod
    def _can_be_sent(cls, token: SecretStr | None) -> SecretStr | None:
        return token and SecretStr(usable_token(token.get_secret_value()))
