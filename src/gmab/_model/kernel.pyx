"""The Gaussian process's covariance function, and its gradient.

A point is a row: first its ordered variables, each in units of its length scale, and then its
labels. The distance r in a variable is the difference of two values or, for two labels that differ,
that variable's entry in `label_distances`. With `shape` = (additive, joint, coupling, kinks):

    c(r)    = (1 + (1 - kinks) (r + r²/3)) exp(-r)          Matérn 5/2, mixed with Matérn 1/2
    k(a, b) = additive · mean_j c(r_j) + joint · ∏_j (1 - coupling + coupling · c(r_j))

The first term carries what a variable does wherever the others stand, which few replications
suffice to learn. The second carries their interactions.
"""

from libc.math cimport exp

from gmab._base.lanes cimport LANES, Lanes, everywhere, if_negative, if_zero
from gmab._base.portability cimport wide_void

import numpy as np

cdef enum:
    # A packed value t has four fields: t, exp(t), exp(-t) and its tangent. A label has its code,
    # r and exp(-r). So there is an exponential for each point, and none for each pair.
    FIELDS = 4
    STEP = FIELDS * LANES  # from one variable of a packed point to the next

cdef double FARTHEST = 300  # length scales from 0, so that the exponentials stay finite


cdef struct Shape:
    double additive, joint, coupling, kinks


cdef struct Points:  # packed LANES at a time, variable by variable
    double* data
    Py_ssize_t n, dim, n_ordered


def covariance(a, b, label_distances, shape):
    """The matrix of k(a[i], b[j])."""
    cdef Points rows, columns
    _owners = pack(&rows, a, label_distances, None), pack(&columns, b, label_distances, None)
    if rows.dim != columns.dim:
        raise ValueError("the points differ in their variables")
    result = np.empty((rows.n, columns.n))
    cdef double[:, ::1] view = result
    cdef Shape parameters = shape_of(shape)
    cdef bint is_symmetric = a is b
    cdef Py_ssize_t i, j
    with nogil:
        for i in range(rows.n):
            write_row(parameters, point(rows, i), columns, i if is_symmetric else 0, &view[i, 0])
            for j in range(i if is_symmetric else 0):
                view[i, j] = view[j, i]
    return result


def covariance_gradient(a, label_distances, shape, tangents, const double[:, ::1] weights):
    """The derivatives of Σ weights[i, j] k(a[i], a[j]), for symmetric weights.

    They are by `shape`; by each variable's log length scale; and by a parameter of each variable,
    by which `tangents` is the derivative of `a`.
    """
    cdef Points points
    _owner = pack(&points, a, label_distances, tangents)
    if not weights.shape[0] == weights.shape[1] == points.n:
        raise ValueError("each pair of points needs a weight")
    sums = np.zeros((4 + 2 * points.dim, LANES))
    cdef double[:, ::1] view = sums, scratch = np.empty((4 * points.dim, LANES))
    cdef Shape parameters = shape_of(shape)
    cdef Py_ssize_t i
    with nogil:
        for i in range(points.n):
            add_row(parameters, points, i, &weights[i, 0], &scratch[0, 0], &view[0, 0])
    return tuple(np.split(sums.sum(axis=1), [4, 4 + points.dim]))


cdef Shape shape_of(shape) except *:
    additive, joint, coupling, kinks = shape
    return Shape(additive, joint, coupling, kinks)


cdef object pack(
    Points* points, const double[:, ::1] a, const double[::1] labels, const double[:, ::1] tangents
):
    """Returns the owner of the points' memory."""
    cdef Py_ssize_t n = a.shape[0], dim = a.shape[1], i, j
    if not n * dim or labels.shape[0] > dim or (
        tangents is not None and (tangents.shape[0] != n or tangents.shape[1] != dim)
    ):
        raise ValueError("the shapes do not match, or are empty")
    cdef double[::1] packed = np.zeros((n // LANES + 1) * STEP * dim)
    points[0] = Points(&packed[0], n, dim, dim - labels.shape[0])
    cdef double* value
    for i in range(n):
        for j in range(dim):
            value = point(points[0], i) + STEP * j
            if j < points.n_ordered:
                value[0] = min(max(a[i, j], -FARTHEST), FARTHEST)
                value[LANES] = exp(value[0])
                value[2 * LANES] = 1 / value[LANES]
                value[3 * LANES] = 0 if tangents is None else tangents[i, j]
            else:
                value[0], value[LANES] = a[i, j], labels[j - points.n_ordered]
                value[2 * LANES] = exp(-value[LANES])
    return packed


cdef inline double* point(Points points, Py_ssize_t i) noexcept nogil:
    return points.data + (i & -LANES) * FIELDS * points.dim + (i & (LANES - 1))


cdef inline void distance(
    const double* value, const Lanes* others, bint is_ordered, Lanes* r, Lanes* decay
) noexcept nogil:
    """Write r and exp(-r) for one variable."""
    cdef Lanes difference = others[0] - everywhere(value[0]), up, down
    if is_ordered:
        up, down = others[1] * everywhere(value[2 * LANES]), others[2] * everywhere(value[LANES])
        r[0] = if_negative(difference, -difference, difference)
        decay[0] = if_negative(difference, up, down)
    else:
        r[0] = if_zero(difference, difference, everywhere(value[LANES]))
        decay[0] = if_zero(difference, everywhere(1), everywhere(value[2 * LANES]))


cdef wide_void write_row(
    Shape shape, const double* one, Points points, Py_ssize_t first, double* out
) noexcept nogil:
    """k of one point with each from `first` on."""
    cdef double additive = shape.additive / points.dim, smooth = 1 - shape.kinks
    cdef const Lanes* others
    cdef Lanes r, decay, c, summed, product
    cdef Py_ssize_t i = first & -LANES, j
    while i < points.n:
        others = <const Lanes*> point(points, i)
        summed, product = everywhere(0), everywhere(shape.joint)
        for j in range(points.dim):
            distance(one + STEP * j, others + FIELDS * j, j < points.n_ordered, &r, &decay)
            c = (1.0 + r * (smooth + r * (smooth / 3))) * decay
            summed = summed + c
            product = product * ((1.0 - shape.coupling) + shape.coupling * c)
        c = additive * summed + product
        for j in range(min(points.n - i, <Py_ssize_t> LANES)):
            out[i + j] = (<double*> &c)[j]
        i += LANES


cdef wide_void add_row(
    Shape shape, Points points, Py_ssize_t row, const double* weights, double* scratch, double* out
) noexcept nogil:
    """Add to the gradient what the pairs of one point with those after it contribute."""
    cdef Py_ssize_t dim = points.dim, i = row & -LANES, j
    cdef double additive = shape.additive / dim, smooth = 1 - shape.kinks, coupling = shape.coupling
    cdef Lanes* sums = <Lanes*> out
    # For each variable: the derivatives of c, and one over its factor of the product.
    cdef Lanes* by_length = <Lanes*> scratch
    cdef Lanes* by_tangent = by_length + dim
    cdef Lanes* by_smooth = by_tangent + dim
    cdef Lanes* inverses = by_smooth + dim
    cdef const double* one = point(points, row)
    cdef const Lanes* others
    cdef Lanes r, decay, c, factor, summed, product, coupled, weight, fall, by_c, by_kinks
    while i < points.n:
        for j in range(LANES):  # a pair stands for both its orders
            (<double*> &weight)[j] = (
                weights[i + j] * (1 + (i + j > row)) if row <= i + j < points.n else 0
            )
        others = <const Lanes*> point(points, i)
        summed, coupled, by_kinks, product = everywhere(0), everywhere(0), everywhere(0), weight
        for j in range(dim):
            distance(one + STEP * j, others, j < points.n_ordered, &r, &decay)
            by_smooth[j] = r * (1.0 + r * (1.0 / 3)) * decay
            c = decay + smooth * by_smooth[j]
            factor = (1.0 - coupling) + coupling * c
            summed, product = summed + c, product * factor
            inverses[j] = everywhere(1) / factor
            coupled = coupled + (c - 1.0) * inverses[j]
            fall = (shape.kinks + (smooth / 3) * r * (1.0 + r)) * decay  # -dc/dr
            by_length[j] = r * fall
            by_tangent[j] = (one[STEP * j + 3 * LANES] - others[3]) * if_negative(
                others[0] - one[STEP * j], -fall, fall
            )
            others += FIELDS
        sums[0] = sums[0] + weight * summed * everywhere(1.0 / dim)
        sums[1] = sums[1] + product
        sums[2] = sums[2] + product * coupled * shape.joint
        weight, product = weight * additive, product * (shape.joint * coupling)
        for j in range(dim):
            by_c = weight + product * inverses[j]
            by_kinks = by_kinks - by_c * by_smooth[j]
            sums[4 + j] = sums[4 + j] + by_c * by_length[j]
            sums[4 + dim + j] = sums[4 + dim + j] + by_c * by_tangent[j]
        sums[3] = sums[3] + by_kinks
        i += LANES
