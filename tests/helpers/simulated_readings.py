"""Simulated ground surveys whose gravity is known."""

from dataclasses import replace

import numpy as np

from isogal.core.reductions.readings.inputs import Readings, ReadingSettings
from isogal.core.reductions.readings.reduction import reduce_readings

BASE = 979000.0
START = np.datetime64("2023-05-04T06:00:00")


class SimulatedSurvey:
    """Daily loops from the base S0, in which a share of the visits `repeats` earlier stations.

    A visit is off by `noise`. The drift has a rate that changes from day to day, and a random walk
    of `wander` mGal in an hour on top of it.
    """

    def __init__(self, seed, days=4, stops=12, repeats=0.25, noise=0.005, wander=0.003, rate=0.02):
        self.rng = rng = np.random.default_rng(seed)
        route, count = [], 1
        for _ in range(days):
            route.append(0)
            for _ in range(stops):
                again = count > 3 and rng.random() < repeats
                choice = rng.choice(np.setdiff1d(range(count), [0, route[-1]])) if again else count
                route.append(int(choice))
                count += not again
            route.append(0)
        self.route, self.day = np.array(route), np.repeat(range(days), stops + 2)
        self.truth = BASE + np.append(0, rng.uniform(-30, 30, count - 1))
        hours = 24 * self.day + rng.uniform(0.35, 0.8, (days, stops + 2)).cumsum(axis=1).ravel()
        step = np.diff(hours, prepend=0)
        rates = rng.normal(rate, 0.005, days)[self.day]
        drift = np.cumsum(rates * step + rng.normal(0, wander * np.sqrt(step)))
        self.value = self.truth[self.route] - 975000 + drift + rng.normal(0, noise, len(route))
        self.time = START + (3600 * hours).astype("timedelta64[s]")

    def reduce(self, bases=None, meter="", **settings):
        names = [f"S{station}" for station in self.route]
        readings = Readings.of(names, self.time, self.value, tide_included=True, meter=meter)
        usual = ReadingSettings("S0", BASE, longman=False)
        return reduce_readings(readings, replace(usual, **settings), bases=bases)

    def errors(self, result):
        return result.gravity - self.truth

    def repeated_visits(self):
        return np.flatnonzero(np.bincount(self.route)[self.route] > 1)
