"""Particle and Kalman filters over state models, and the methods `particle-filter` and `ekf` that are built on them."""

from prognostics.methods.filtering.kalman import KalmanFilter
from prognostics.methods.filtering.noise import Noise
from prognostics.methods.filtering.particles import HazardZone, ParticleFilter, spans_ahead
from prognostics.methods.filtering.schedule import Schedule
from prognostics.methods.filtering.state_model import StateModel

__all__ = ["HazardZone", "KalmanFilter", "Noise", "ParticleFilter", "Schedule", "StateModel", "spans_ahead"]
