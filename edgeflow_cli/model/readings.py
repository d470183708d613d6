"""The readings, as one long table."""

from dataclasses import dataclass, fields, replace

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

    def __getitem__(self, rows: Ints | Mask | slice) -> "Readings":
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
    def subject(self) -> Ints:
        """A number that the readings of the same links share."""
        if self.single.all():
            return self.link
        marks = abs(self.terms) @ np.random.default_rng(0).integers(2**20, size=self.terms.shape[1])
        marks = np.where(self.single, 2**32 - 1, marks).astype(int)
        return (self.link.astype(np.int64) << 32) + marks

    @property
    def sign(self) -> Floats:
        """−1 where a reading runs against its first link."""
        return self.terms.data[self.terms.indptr[:-1]]

    @property
    def along(self) -> Floats:
        """Each value, in the direction of its first link."""
        return self.value * self.sign

    def means(self) -> "Readings":
        """One reading for each link or total: its mean over time."""
        _, first, group, count = np.unique(self.subject, True, True, True)
        heads = self[first]
        value = np.bincount(group, self.along) / count * heads.sign
        error = np.bincount(group, self.error) / count
        return replace(heads, value=value, error=error, time=constant(0, len(first)))

    def unrolled(self, times: int) -> "Readings":
        """As readings of times × links, flattened, so that `by_link` keeps the times apart."""
        terms, links = self.terms, self.terms.shape[1]
        cells = terms.indices + np.repeat(self.time, np.diff(terms.indptr)) * np.int64(links)
        shape = len(self), times * links
        return replace(self, terms=sparse.csr_array((terms.data, cells, terms.indptr), shape))

    def by_link(self) -> Floats:
        """The mean of each link's own readings; else its even share of what a total leaves."""
        flow = self._mean(self.along)
        if not self.single.all():
            totals, share = self._unread(flow)
            left = totals.value - totals.terms @ np.nan_to_num(flow)
            flow[share.indices] = share.data * np.repeat(left, np.diff(share.indptr))
        return flow

    def error_by_link(self) -> Floats | None:
        """The standard error of that; None if no reading has one."""
        if np.isnan(self.error).all():
            return None
        count = np.bincount(self.link[self.single], minlength=self.terms.shape[1])
        errors = np.sqrt(self._mean(self.error**2) / np.maximum(count, 1))
        totals, share = self._unread(self._mean(self.along))
        errors[share.indices] = np.abs(share.data) * np.repeat(totals.error, np.diff(share.indptr))
        return errors

    @property
    def shares(self) -> Mask:
        """The links that share a total in unknown parts."""
        total = self.shared_totals()
        return np.zeros(self.terms.shape[1], dtype=bool) if total is None else total >= 0

    def shared_totals(self) -> Ints | None:
        """A number for the links that share a total in unknown parts, and −1 for the others."""
        if self.single.all():
            return None
        share = self._unread(self._mean(self.along))[1].tocoo()
        total = np.full(self.terms.shape[1], -1)
        total[share.col] = np.where(np.abs(share.data) < 1, share.row, -1)
        return total

    def _mean(self, values: Floats) -> Floats:
        links, single = self.terms.shape[1], self.single
        count = np.bincount(self.link[single], minlength=links)
        total = np.bincount(self.link[single], values[single], links)
        return np.divide(total, count, out=np.full(links, np.nan), where=count > 0)

    def _unread(self, flow: Floats) -> tuple["Readings", sparse.csr_array]:
        """The totals, and the signed share of each that goes to links with no reading."""
        totals = self[~self.single]
        unread = (totals.terms @ sparse.diags_array(1.0 * np.isnan(flow))).tocsr()
        unread.eliminate_zeros()
        sizes = np.diff(unread.indptr)
        unread.data /= np.repeat(sizes, sizes)
        return totals, unread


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
