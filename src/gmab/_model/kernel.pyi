from gmab._base.aliases import FloatArray

def covariance(
    a: FloatArray, b: FloatArray, label_distances: FloatArray, shape: FloatArray
) -> FloatArray: ...
def covariance_gradient(
    a: FloatArray,
    label_distances: FloatArray,
    shape: FloatArray,
    tangents: FloatArray,
    weights: FloatArray,
) -> tuple[FloatArray, FloatArray, FloatArray]: ...
