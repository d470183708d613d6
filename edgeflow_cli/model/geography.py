"""Positions that may be degrees of longitude and latitude."""

import numpy as np

from edgeflow_cli.model.arrays import Floats

EARTH_RADIUS = 6_378_137.0  # metres, as web maps have it


def looks_geographic(points: Floats) -> bool:
    """Degrees are in range, rarely whole, and rarely start from the origin as drawings do."""
    points = points[np.isfinite(points).all(axis=1)]
    if (
        not len(points)
        or (np.abs(points) > [180 + 180 * (points[:, 0] > 90).all(), 90]).any()
        or (points == np.round(points)).all()
    ):
        return False
    return bool(np.ptp(unwrapped(points), axis=0).max() < np.abs(points).min(axis=0).max())


def flattened(points: Floats) -> Floats:
    """With both axes to one scale: a degree of longitude shrinks away from the equator."""
    if not looks_geographic(points):
        return points
    return unwrapped(points) * [np.cos(np.radians(np.nanmean(points[:, 1]))), 1]


def unwrapped(degrees: Floats) -> Floats:
    """With longitudes that run on past 180, if they lie on both sides of it. Else the same."""
    east = degrees[np.isfinite(degrees[:, 0]), 0]
    crossing = len(east) and east.min() < 0 and np.ptp(east % 360) < min(np.ptp(east) - 1, 180)
    return degrees + [360, 0] * (degrees[:, :1] < 0) if crossing else degrees


def mercator(degrees: Floats, middle: float) -> Floats:
    """Each longitude is taken within half a turn of the `middle` one."""
    east = degrees[:, 0] - 360 * np.round((degrees[:, 0] - middle) / 360)
    longitude, latitude = np.radians([east, np.clip(degrees[:, 1], -89, 89)])
    return EARTH_RADIUS * np.column_stack([longitude, np.arcsinh(np.tan(latitude))])
