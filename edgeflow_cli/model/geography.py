"""Positions that may be degrees of longitude and latitude."""

import numpy as np

from edgeflow_cli.model.arrays import Floats

EARTH_RADIUS = 6_378_137.0  # metres, as web maps have it


def looks_geographic(points: Floats) -> bool:
    """Degrees are in range, rarely whole, and rarely start from the origin as drawings do."""
    points = points[np.isfinite(points).all(axis=1)]
    if not len(points) or (np.abs(points) > [180, 90]).any() or (points == np.round(points)).all():
        return False
    return bool(np.ptp(points, axis=0).max() < np.abs(points).min(axis=0).max())


def flattened(points: Floats) -> Floats:
    """With both axes to one scale: a degree of longitude shrinks away from the equator."""
    if not looks_geographic(points):
        return points
    return points * [np.cos(np.radians(np.nanmean(points[:, 1]))), 1]


def mercator(degrees: Floats) -> Floats:
    longitude, latitude = np.radians(np.clip(degrees, [-360, -89], [360, 89])).T
    return EARTH_RADIUS * np.column_stack([longitude, np.arcsinh(np.tan(latitude))])
