from ipaddress import ip_address

from pydantic import Field, SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict

from perdure.engine.spec import MAX_PENDING
from perdure.store.retention import Retention


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="PERDURE_", env_ignore_empty=True)

    host: str = "127.0.0.1"
    port: int = Field(default=8000, ge=1, le=65535)
    database: str = "sqlite:///perdure.db"
    workers: int = Field(default=1, ge=1)
    token: SecretStr | None = None
    allow_anonymous: bool = False
    keep_evaluations: int = Field(default=Retention.evaluations, ge=MAX_PENDING)
    keep_environments: int = Field(default=Retention.environments, ge=1)
    keep_key_seconds: float = Field(default=Retention.key_seconds, gt=0)
