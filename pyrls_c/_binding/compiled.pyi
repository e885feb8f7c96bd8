from threading import RLock
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._support.arrays import Floats

VERSION: str
CAPACITY: int
RECENT: int
SCHEMES: dict[str, int]
KERNEL: int

class Refusal(Exception):
    name: str
    row: int
    member: int

class Core:
    n: int
    outputs: int
    inputs: int
    dtype: np.dtype[Any]
    settings: Any
    @staticmethod
    def create(
        dtype: np.dtype[Any],
        sizes: dict[str, int],
        options: dict[str, Any],
        groups: tuple[int, ...] | None = None,
    ) -> Core: ...
    def copy(self) -> Core: ...
    def watched_copy(self, watched: bool) -> Core: ...
    def theta(self) -> Floats: ...
    def reset(self, theta: Floats | None) -> None: ...
    def run(
        self,
        equations: int,
        x: Floats,
        y: Floats,
        weight: Floats | None,
        dt: Floats | None,
        error: Floats,
        **results: Floats,
    ) -> None: ...
    def smooth(
        self,
        equations: int,
        x: Floats,
        y: Floats,
        weight: Floats | None,
        dt: Floats | None,
        hindsight: Floats | None,
        **results: Floats,
    ) -> Floats: ...
    def predict(
        self,
        x: Floats,
        prediction: Floats | None,
        variance: Floats | None,
        weight: Floats | None = None,
        dt: Floats | None = None,
    ) -> None: ...
    def look_ahead(self, u: Floats) -> tuple[Floats, Floats]: ...
    def prior_left(self) -> Floats: ...
    def window_rows(self) -> Floats: ...
    def members(self, owner: str) -> list[tuple[str, int, str | None]]: ...
    def regress(self, u: Floats, y: Floats, screened: bool = False) -> Floats: ...
    def reopen(self, variances: Floats | None) -> None: ...
    def variances(self) -> tuple[Floats, Floats]: ...
    def squared_margins(self) -> Floats: ...
    def margin_covariances(self) -> Floats: ...
    def follow(
        self, equations: int, x: Floats, y: Floats, weight: Floats | None, dt: Floats | None
    ) -> Floats: ...
    def simulate(self, u: Floats, prediction: Floats) -> None: ...
    def covariance(self) -> Floats: ...
    def informed(self) -> tuple[bool, ...]: ...
    def counts(self) -> dict[str, int]: ...
    def jumps(self) -> int: ...
    def save(self, margins: bool = True) -> bytes: ...
    def load(self, saved: bytes) -> None: ...
    def get(self, name: str) -> NDArray[Any]: ...
    def set(self, name: str, values: ArrayLike) -> None: ...

class Holder:
    _core: Core
    _busy: bool
    _lock: RLock
    _columns: Any
    _warnings: Any
    @property
    def theta(self) -> Floats: ...
    def _quick_retune(self, rates: object, are_memories: bool) -> bool: ...
    def _quick_run(
        self, x: object, y: object, due: int
    ) -> tuple[Floats, Floats, Floats] | None: ...
    def _quick_predict(self, x: object) -> Any: ...

class RowUpdate(Holder):
    def update(
        self, x: ArrayLike, y: ArrayLike, weight: ArrayLike = 1.0, *, dt: float = 1.0
    ) -> Any: ...

class LagUpdate(Holder):
    def update(
        self,
        u: ArrayLike | None = None,
        y: ArrayLike | None = None,
        weight: float = 1.0,
        *,
        dt: float = 1.0,
    ) -> Any: ...
    def predict(
        self, u: ArrayLike | None = None, *, return_std: bool = False, weight: float = 1.0
    ) -> Any: ...

def limit_vectors(most: int) -> int: ...
def low_pass(values: Floats, time_constant: float, level: float) -> None: ...
def copies(cores: list[Core]) -> list[Core]: ...
def thetas(cores: list[Core]) -> Floats: ...
def run_each(
    cores: list[Core],
    ticks: int,
    x: Floats,
    y: Floats,
    weight: Floats | None,
    dt: Floats | None,
    error: Floats,
    prediction: Floats | None = None,
    theta: Floats | None = None,
    noise_variance: Floats | None = None,
    parameter_variance: Floats | None = None,
    prediction_variance: Floats | None = None,
    squared_margin: Floats | None = None,
) -> None: ...
def lane_width(core: Core) -> int: ...
def lane_key(core: Core) -> tuple[Any, ...] | None: ...
def run_lanes(packs: list[list[Core]], x: Floats, y: Floats, weight: Floats | None) -> Floats: ...
