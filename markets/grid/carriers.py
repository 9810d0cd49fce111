"""The network's own variables: the flow on each piece of a link, or of a line with losses."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse

from nashgrid.markets.grid.branches import Line, Link, greatest_limits, loss_at, segments
from nashgrid.markets.numerics.arrays import Floats, Ints, frozen, totals


class Carriers:
    """Each carries 0 to `size` MW along its `branch`, forward or back, and loses `slope` of it.

    To the market they are like blocks with no price that inject at two buses. Both ends give up
    half the loss, and a link also moves the flow itself. A line's flow follows from the
    injections, so its row of the network ties its carriers to that flow.
    `standing` is the injection at each bus of the losses that arise with no flow. The sparse
    matrices `injection` and `to_flows` give what the carriers add at each bus and on each branch.
    """

    def __init__(self, branches: Sequence[Line | Link], index: Mapping[str, int]) -> None:
        pieces, self._idle, standing = [], np.zeros(len(branches)), np.zeros(len(index))
        for number, branch in enumerate(branches):
            if not (branch.losses or isinstance(branch, Link)):
                continue
            ends = [index[branch.from_bus], index[branch.to_bus]]
            for direction, limit in zip((1, -1), greatest_limits(branch), strict=True):
                widths, slopes = segments(branch, limit)
                moved = direction * isinstance(branch, Link)
                parts = zip(widths, slopes, widths.cumsum() - widths, strict=True)
                pieces += [(number, direction, *part, moved, *ends) for part in parts]
            self._idle[number] = loss_at(branch, np.zeros(()))
            standing[ends] -= self._idle[number] / 2
        columns = frozen(np.reshape(pieces, (-1, 8)).T)
        _, self.direction, self.size, self.slope, self._start, moved = columns[:6]
        self.branch: Ints = frozen(columns[0], int)
        self.standing, each = frozen(standing), np.arange(len(pieces))
        at_ends = np.r_[-moved - self.slope / 2, moved - self.slope / 2]
        places = columns[6:].ravel().astype(int), np.tile(each, 2)
        self.injection = sparse.csr_array((at_ends, places), (len(index), len(pieces)))
        entries = self.direction, (self.branch, each)
        self.to_flows = sparse.csr_array(entries, (len(branches), len(pieces)))

    def __len__(self) -> int:
        return len(self.size)

    def sizes_within(self, forward: Floats, back: Floats) -> Floats:
        """Their sizes while each branch has some limits."""
        room = np.where(self.direction > 0, forward[self.branch], back[self.branch]) - self._start
        return np.where(np.isclose(room, self.size, 1e-12, 0), self.size, room.clip(0, self.size))

    def flows(self, carried: Floats) -> Floats:
        """The flow on each branch that has carriers."""
        return totals(self.branch, self.direction * carried, len(self._idle))

    def losses(self, carried: Floats) -> Floats:
        """The MW charged as lost on each branch."""
        return self._idle + totals(self.branch, self.slope * carried, len(self._idle))
