"""A jump that an estimator without the option `jumps` has had to follow at its own pace."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ..._binding import Core, Refusal
from ..._support.arrays import Floats, listing, native
from ..jumps import Jump, JumpList
from ..labels import Labels
from ..rows import Rows, Samples
from .kept import KeptRows
from .stretch import Stretch

# In ticks: a block of errors, and what is replayed before and after the one that stands out.
_BLOCK, _BEFORE, _AFTER = 32, 768, 256
_EARLIER_BLOCKS = 4
# Of the squared errors, over those of the earlier blocks. White noise seldom gets there.
_STANDS_OUT = 3
# A jump is clear if the errors stand out so, and reopening would have saved this share of the
# squared errors after it.
_SAVED = 0.2


@dataclass
class Suspect:
    """A copy of the rows around the sharpest rise of the errors so far."""

    rise: float = _STANDS_OUT
    first: int = 0
    """The samples before them."""
    samples: Samples | None = None

    def consider(self, core: Core, rows: Rows, errors: Floats, before: int) -> None:
        count = len(rows) // _BLOCK
        if count <= _EARLIER_BLOCKS or not _can_look(core):
            return
        blocks = errors[: count * _BLOCK].reshape(count, -1)
        with np.errstate(all="ignore"):
            if rows.weight is None:
                best, rise = _sharpest_rise(np.einsum("ij,ij->i", blocks, blocks))
            if rows.weight is not None or not rise < np.inf:  # gaps or silence, which take longer
                each = (blocks.reshape(-1, core.outputs) ** 2).sum(axis=1)
                each = each if rows.weight is None else each * rows.weight[: count * _BLOCK].ravel()
                squares = np.fmax(each, 0).reshape(count, -1).sum(axis=1)
                best, rise = _sharpest_rise(squares, np.where(squares > 0, squares, np.inf))
        if rise > self.rise:
            at = best * _BLOCK
            part = slice(max(0, at - _BEFORE), at + _BLOCK + _AFTER)
            x, y, weight, dt = rows.native(part, core.dtype)
            weight, dt = (each if each is None else each.copy() for each in (weight, dt))
            self.rise, self.samples = rise, (x.copy(), y.copy(), weight, dt)
            self.first = before // rows.equations + part.start


def _sharpest_rise(squares: Floats, usual: Floats | None = None) -> tuple[int, float]:
    """The block whose squares stand out most from those of two earlier ones, and by what factor."""
    usual = squares if usual is None else usual
    rises = squares[_EARLIER_BLOCKS:] / (usual[_EARLIER_BLOCKS - 1 : -1] + usual[:-_EARLIER_BLOCKS])
    best = int(rises.argmax())
    return _EARLIER_BLOCKS + best, 2 * float(rises[best])


def jump_finding(
    core: Core, names: Sequence[str], suspect: Suspect, kept: KeptRows
) -> dict[str, str]:
    """The kept rows are searched too, since short runs give no suspect."""
    if not _can_look(core):
        return {}
    jump = suspect.samples and _clear_jump(core, names, suspect.samples)
    place = f"near row {suspect.first + jump.row}" if jump else "in the latest rows"
    if not jump and (stretch := kept.stretch(core, whole=True)):
        jump = _clear_jump(core, names, _samples_of(stretch, core))
        if jump and (first := kept.first_tick(core)) is not None:
            place = f"near row {first + jump.row}"
    if not jump:
        return {}
    return {
        "jump": f"{listing(list(jump.changes), 4)} jumped {place}. Memories and drift follow only "
        "slow change, and meanwhile a jump misleads the other parameters too. Pass jumps=True"
    }


def _can_look(core: Core) -> bool:
    settings = core.settings
    return not hasattr(settings, "groups") and not any(
        settings[name] for name in ("jumps", "prefilter", "window")
    )


def _samples_of(stretch: Stretch, core: Core) -> Samples:
    def by_tick(values: Floats) -> Floats:
        ticks, spare = divmod(len(values), stretch.equations)
        shape = ticks, stretch.equations, *values.shape[1:]
        return native(values[spare:].reshape(shape), core.dtype)

    weight = None if stretch.weight is None else by_tick(stretch.weight)
    return by_tick(stretch.x.T), by_tick(stretch.y.T), weight, None


def _clear_jump(core: Core, names: Sequence[str], samples: Samples) -> Jump | None:
    """Replays the rows from a fresh start, with the option and without."""
    x, y, _, _ = samples
    equations, whole = x.shape[1] if x.ndim == 3 else 1, slice(0, len(y))
    plain = core.settings.changed(initial_covariance="diffuse")
    if plain.has_paper_map:  # a parameter that it froze would seem to jump
        plain = plain.changed(scheme="nested")
    jumps = JumpList(core, Labels(parameters=tuple(names)))
    account, (followed, reopened) = jumps.room(whole), np.empty((2, *y.shape), core.dtype)
    with suppress(Refusal), np.errstate(all="ignore"):
        plain.changed(jumps=True).fresh_core().run(equations, *samples, reopened, jumps=account)
        plain.fresh_core().run(equations, *samples, followed)
        jumps.read(account, whole)
        for jump in jumps.found:
            after = slice(jump.noticed + 1, jump.noticed + 1 + _AFTER)
            before = followed[max(0, jump.row - _EARLIER_BLOCKS * _BLOCK) : jump.row]
            rose = _size(followed[jump.row : after.start]) > _STANDS_OUT * _size(before)
            if rose and _size(reopened[after]) < (1 - _SAVED) * _size(followed[after]):
                return jump
    return None


def _size(errors: Floats) -> float:
    """Their mean square, or NaN."""
    return float(np.nansum(errors**2) / np.isfinite(errors).sum())
