"""The readings, as one long table."""

from dataclasses import dataclass, fields

import numpy as np
from scipy import sparse

from edgeflow_cli.model.arrays import Floats, Ints, Mask, ReadOnly, constant
from edgeflow_cli.model.places import Places
from edgeflow_cli.model.relabelling import Relabelling


@dataclass(frozen=True)
class Readings(ReadOnly):
    """Reading r says that `terms[r]` times the flow is `value[r]`. A link may have many."""

    terms: sparse.csr_array  # readings × links, ±1: usually one link, or a road's two directions
    value: Floats
    error: Floats  # the standard error; NaN where it is not given
    time: Ints  # the step of the survey's times; 0 in a snapshot
    sensor: np.ndarray  # its name, or ""
    place: Places

    @classmethod
    def of(cls, terms: sparse.csr_array, value: Floats, place: Places) -> "Readings":
        size = len(value)
        return cls(
            terms, value, constant(np.nan, size), constant(0, size), constant("", size), place
        )

    @classmethod
    def of_links(cls, flow: Floats, place: Places) -> "Readings":
        """A reading for each link whose flow is not NaN."""
        links = np.flatnonzero(~np.isnan(flow))
        return cls.of(selecting(links, len(flow)), flow[links], place[links])

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, rows: Ints | Mask) -> "Readings":
        return Readings(*(getattr(self, column.name)[rows] for column in fields(self)))

    def __add__(self, more: "Readings") -> "Readings":
        columns = {
            name: np.append(column, vars(more)[name])
            for name, column in vars(self).items()
            if isinstance(column, np.ndarray)
        }
        terms = sparse.vstack([self.terms, more.terms], format="csr")
        return Readings(terms=terms, place=self.place + more.place, **columns)

    @property
    def single(self) -> Mask:
        """The readings of one link alone."""
        return np.diff(self.terms.indptr) == 1

    @property
    def link(self) -> Ints:
        """Each reading's first link."""
        return self.terms.indices[self.terms.indptr[:-1]]

    @property
    def along(self) -> Floats:
        """Each value, in the direction of its first link."""
        return self.value * self.terms.data[self.terms.indptr[:-1]]

    def by_link(self) -> Floats:
        """The mean of each link's own readings; NaN where it has none."""
        links, single = self.terms.shape[1], self.single
        count = np.bincount(self.link[single], minlength=links)
        total = np.bincount(self.link[single], self.along[single], links)
        return np.divide(total, count, out=np.full(links, np.nan), where=count > 0)

    def error_by_link(self) -> Floats | None:
        """The standard error of that mean; None if no reading has one."""
        if np.isnan(self.error).all():
            return None
        links, single = self.terms.shape[1], self.single
        count = np.bincount(self.link[single], minlength=links)
        total = np.bincount(self.link[single], self.error[single] ** 2, links) ** 0.5
        return np.divide(total, count, out=np.full(links, np.nan), where=count > 0)


def selecting(links: Ints, size: int, sign: Floats | None = None) -> sparse.csr_array:
    """The terms of readings that each measure one of `size` links."""
    signs = np.ones(len(links)) if sign is None else sign
    return sparse.csr_array((signs, links, np.arange(len(links) + 1)), (len(links), size))


def carried_over(change: Relabelling, old: Readings) -> Readings:
    """The readings that still measure whole links, and the sums of those that together do."""
    summing = change.summing
    terms = (old.terms @ summing.T).sign().tocsr()
    whole = abs(terms @ summing - old.terms).sum(axis=1) == 0
    moved = Readings(**vars(old) | {"terms": terms})
    if whole.all():
        return moved
    parts = ~whole & old.single & moved.single
    return moved[whole] + _summed(moved[parts], old.link[parts], np.diff(summing.indptr))


def _summed(parts: Readings, old_link: Ints, sizes: Ints) -> Readings:
    """One reading for each new link and time at which all its old links were read."""
    size = np.int64(max(parts.terms.shape[1], old_link.max(initial=0) + 1))
    _, first, group = np.unique(parts.time * size + parts.link, True, True)
    _, member, repeats = np.unique(parts.time * size + old_link, False, True, True)
    share = 1 / repeats[member]  # repeats count as their mean
    heads = parts[first]
    totals = {
        "terms": abs(heads.terms),
        "value": np.bincount(group, share * parts.along).astype(float),
        "error": np.sqrt(np.bincount(group, (share * parts.error) ** 2)),
    }
    return Readings(**vars(heads) | totals)[np.bincount(group, share).round() == sizes[heads.link]]
