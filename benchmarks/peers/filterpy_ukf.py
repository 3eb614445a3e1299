"""FilterPy's unscented filter and smoother on a saved 27-state problem."""

import json
import sys
import time
from math import cos, sin

import numpy as np
from filterpy.kalman import MerweScaledSigmaPoints, UnscentedKalmanFilter


def observe(x, site, normal):
    x = x.tolist()
    north, east, down = x[1:9:3]
    p, q, r = site[0] + east * site[2], -north * site[3], site[1] - east * site[4]
    fn = x[2] + q * down - r * east - x[18]
    fe = x[5] + r * north - p * down - x[21]
    fd = x[8] + p * east - q * north - x[24] - normal
    heading, pitch, roll = x[9:18:3]
    ahead, right = cos(heading) * fn + sin(heading) * fe, cos(heading) * fe - sin(heading) * fn
    forward, below = cos(pitch) * ahead - sin(pitch) * fd, sin(pitch) * ahead + cos(pitch) * fd
    sideways, under = cos(roll) * right + sin(roll) * below, cos(roll) * below - sin(roll) * right
    return np.array([*x[:18:3], forward, sideways, under])


saved = dict(np.load(sys.argv[1]))
transition = saved["transition"]
points = MerweScaledSigmaPoints(27, alpha=1.0, beta=2.0, kappa=0.0)
ukf = UnscentedKalmanFilter(
    27, 9, float(saved["step"]), observe, lambda x, _: transition @ x, points
)
ukf.x, ukf.P = saved["start"], np.diag(saved["start_sigma"] ** 2)
ukf.Q, ukf.R = saved["process"], np.diag(saved["noise"] ** 2)

started = time.perf_counter()
states, covariances = [], []
for k, observed in enumerate(saved["observed"]):
    if k:
        ukf.predict()
    ukf.sigmas_f = points.sigma_points(ukf.x, ukf.P)  # FilterPy's own leave out the process noise
    ukf.update(observed, site=saved["site"][k].tolist(), normal=float(saved["normal"][k]))
    states.append(ukf.x.copy())
    covariances.append(ukf.P.copy())
smoothed = ukf.rts_smoother(np.array(states), np.array(covariances))[0]
print(json.dumps({"seconds": time.perf_counter() - started, "down": smoothed[:, 24].tolist()}))
