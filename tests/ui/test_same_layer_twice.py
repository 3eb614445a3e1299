"""A dialog opens with the active layer in every box that takes it."""

import numpy as np
from qgis.core import QgsFeature, QgsGeometry, QgsPointXY, QgsVectorLayer


def test_a_track_given_as_the_ship_data_too_gets_a_warning(run):
    uri = "Point?crs=EPSG:4326&field=depth:double&field=free_air:double"
    track = QgsVectorLayer(uri, "track", "memory")
    for x, y in np.random.default_rng(0).uniform(0, 0.2, (150, 2)).tolist():
        feature = QgsFeature(track.fields())
        feature.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(x, y)))
        feature.setAttributes([500.0, float(10 * np.sin(20 * x) * np.cos(15 * y))])
        track.dataProvider().addFeature(feature)
    for ship, warned in ((track, True), (track.clone(), False)):
        warnings = run("downwardcontinuation", INPUT=track, SURFACE=ship).warnings
        assert any("is the track itself" in text for text in warnings) == warned
