from typing import Literal

from hfcast.models.base import Model


class Auto(Model):
    type: Literal["auto"] = "auto"
