"""Where each row came from, so that a message can name it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from edgeflow_cli.model.arrays import Ints, Objects, ReadOnly, constant


@dataclass(frozen=True)
class Places(ReadOnly):
    prefix: Objects  # such as "links.csv, line"
    number: Ints

    @classmethod
    def within(cls, prefix: str, numbers: Ints) -> "Places":
        return cls(constant(prefix, len(numbers)), numbers)

    def __getitem__(self, rows: Any) -> "Places":
        return Places(self.prefix[rows], self.number[rows])

    def __add__(self, more: "Places") -> "Places":
        return Places(np.append(self.prefix, more.prefix), np.append(self.number, more.number))

    def of(self, row: Any) -> str:
        return f"{self.prefix[row]} {self.number[row]}"
