"""Coordinate reference systems: to longitude and latitude, and to metres."""

import re
from dataclasses import dataclass

import numpy as np

from edgeflow_cli.errors import InputError
from edgeflow_cli.formats.extras import require_extra
from edgeflow_cli.model.arrays import Floats
from edgeflow_cli.model.geography import EARTH_RADIUS, looks_geographic, mercator, unwrapped

LONGITUDE_LATITUDE = "EPSG:4326"


def checked_crs(given: object, origin: str) -> str | None:
    """None for none, or for a placeholder such as a GeoPackage's 0 and −1."""
    if not given or re.match(r'(?i)\w+\["(undefined|unknown (engineering|cartesian))', str(given)):
        return None
    code = str(given).strip()
    code = f"EPSG:{code}" if code.isdigit() else code
    if code.upper() == LONGITUDE_LATITUDE or code.upper().endswith(("CRS84", "EPSG::4326")):
        return LONGITUDE_LATITUDE
    pyproj = require_extra("pyproj", f"{origin}: the CRS {code[:40]}")
    try:
        pyproj.CRS(code)
    except (pyproj.exceptions.CRSError, ValueError):
        raise InputError(
            f"{origin}: unknown CRS '{code[:60]}'. Give a code such as EPSG:27700."
        ) from None
    return code


def transformed(points: Floats, source: str, target: str) -> Floats:
    """A point that has no place in the target becomes NaN."""
    if source == target or not len(points):
        return points
    pyproj = require_extra("pyproj", f"the CRS {source[:40]}")
    try:
        transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
    except pyproj.exceptions.ProjError:  # a site's own grid is tied to no place on earth
        return np.full(points.shape, np.nan)
    moved = np.column_stack(
        transformer.transform(*map(list, points.T) if len(points) == 1 else points.T)
    )
    return np.where(np.isfinite(moved).all(axis=1, keepdims=True), moved, np.nan)


def in_degrees(points: Floats, crs: str | None) -> Floats | None:
    """None if the CRS is unknown, or puts a point off the globe."""
    if crs is None:
        return None
    degrees = transformed(points, crs, LONGITUDE_LATITUDE)
    on_globe = (np.abs(degrees) <= [360, 90]).all(axis=1) | np.isnan(points).any(axis=1)
    return degrees if on_globe.all() else None


@dataclass(frozen=True)
class Plane:
    """Metres east and north, near a network. With no CRS, its own units stand for metres."""

    crs: str | None
    longitude: float = 0.0  # of its middle
    latitude: float = 0.0

    @classmethod
    def about(cls, points: Floats, crs: str | None) -> "Plane":
        crs = crs or (LONGITUDE_LATITUDE if looks_geographic(points) else None)
        degrees = in_degrees(points[:: 1 + len(points) // 1000], crs)
        return cls(None) if degrees is None else cls(crs, *np.nanmean(unwrapped(degrees), axis=0))

    def of(self, points: Floats, crs: str | None = None) -> Floats:
        """Mercator's projection keeps bearings true, and is scaled to this latitude."""
        if self.crs is None:
            return points
        degrees = transformed(points, crs or self.crs, LONGITUDE_LATITUDE)
        return mercator(degrees, self.longitude) * np.cos(np.radians(self.latitude))

    def stretch(self, points: Floats) -> Floats:
        """How much longer than on the ground a distance at each of its points is."""
        if self.crs is None:
            return np.ones(len(points))
        scale = np.cos(np.radians(self.latitude))
        return scale * np.cosh(points[:, 1] / scale / EARTH_RADIUS)
