"""The compiled run loop, and the calls of the user's simulator that it makes."""

cimport cython
cimport numpy as cnp
from cpython.float cimport PyFloat_AS_DOUBLE, PyFloat_Check
from cpython.object cimport PyObject
from cpython.pycapsule cimport PyCapsule_GetName, PyCapsule_GetPointer
from libc.stdint cimport int64_t, uint64_t, uintptr_t
from libc.string cimport memcpy

from gmab._core cimport Engine, is_usable, seed_of
from gmab._platform cimport deadline_in, has_passed, wide_void
from gmab._streams cimport Streams

import numpy as np

from gmab._values import as_number, unusable

cnp.import_array()

cdef extern from "Python.h":
    Py_ssize_t Py_REFCNT(PyObject* pointer)
    object PyObject_Vectorcall(object function, PyObject** args, size_t n, PyObject* names)

cdef extern from *:
    """
    #define gmab_weak_references(array) (((PyArrayObject_fields *)(array))->weakreflist)
    """
    PyObject* weak_references "gmab_weak_references"(PyObject* array)

cdef enum:
    STRETCH = 64  # replications that are recorded at once
    STRETCH_WORDS = 2048  # fewer if their solutions would crowd the cache

ctypedef double (*Simulate)(const int64_t*, int64_t, uint64_t) noexcept nogil
ctypedef double (*SimulateWithData)(const int64_t*, int64_t, uint64_t, const double*) noexcept nogil
ctypedef int (*HoldingGil)(
    PythonSimulator, const int64_t*, Py_ssize_t, uint64_t, double*
) except -1 nogil


cdef class Simulator:
    """Runs one replication. Only a `CompiledSimulator` may be called without the GIL."""

    cdef int replicate(
        self, const int64_t* x, Py_ssize_t dim, uint64_t seed, double* value
    ) except -1 nogil:
        with gil:
            raise NotImplementedError

    def __call__(self, const int64_t[::1] x not None, uint64_t seed):
        """The value of one replication, in the user's sign."""
        cdef double value = 0
        if isinstance(self, CompiledSimulator):
            with nogil:
                self.replicate(&x[0], x.shape[0], seed, &value)
        else:
            self.replicate(&x[0], x.shape[0], seed, &value)
        return value

    def fill(
        self,
        int64_t[:, ::1] x not None,
        const int64_t[::1] seeds not None,
        double[::1] values not None,
        double seconds,
    ):
        """Write the value of one row after another, for about `seconds`. NaN is an error."""
        if not x.shape[0] == seeds.shape[0] == values.shape[0]:
            raise ValueError("each solution needs one seed and one value")
        if isinstance(self, CompiledSimulator):
            with nogil:
                fill(self, x, seeds, values, seconds)
        else:
            fill(self, x, seeds, values, seconds)


cdef int fill(
    Simulator simulator,
    int64_t[:, ::1] x,
    const int64_t[::1] seeds,
    double[::1] values,
    double seconds,
) except -1 nogil:
    cdef int64_t deadline = deadline_in(seconds)
    cdef Py_ssize_t row
    for row in range(x.shape[0]):
        simulator.replicate(&x[row, 0], x.shape[1], <uint64_t> seeds[row], &values[row])
        if values[row] != values[row]:
            refuse(values[row])
        if has_passed(deadline):
            break
    return 0


@cython.final
cdef class CompiledSimulator(Simulator):
    cdef uintptr_t address
    cdef const double[::1] data
    cdef bint has_data
    cdef object owner  # keeps the machine code alive

    def __init__(self, uintptr_t address, data, owner):
        self.address = address
        self.owner = owner
        self.has_data = data is not None
        if self.has_data:
            self.data = data

    cdef int replicate(
        self, const int64_t* x, Py_ssize_t dim, uint64_t seed, double* value
    ) except -1 nogil:
        if self.has_data:
            value[0] = (<SimulateWithData> self.address)(x, dim, seed, &self.data[0])
        else:
            value[0] = (<Simulate> self.address)(x, dim, seed)
        return 0


@cython.final
cdef class PythonSimulator(Simulator):
    """Calls `fun(x, *args)`, with the keywords `rng` and `seed` if it wants them."""

    cdef object fun
    cdef tuple args, keywords
    cdef bint wants_rng, wants_seed
    cdef Streams streams
    cdef object spare  # the last `x`, for use again if nothing else refers to it

    def __init__(self, fun, tuple args not None, bint wants_rng, bint wants_seed):
        self.fun = fun
        self.args = args
        self.wants_rng = wants_rng
        self.wants_seed = wants_seed
        self.keywords = ("rng",) * wants_rng + ("seed",) * wants_seed
        self.streams = Streams()

    def __reduce__(self):
        return PythonSimulator, (self.fun, self.args, self.wants_rng, self.wants_seed)

    cdef int replicate(
        self, const int64_t* x, Py_ssize_t dim, uint64_t seed, double* value
    ) except -1 nogil:
        # The GIL is held already. Asking for it again would cost as much as the call itself.
        return (<HoldingGil> <void*> call_python)(self, x, dim, seed, value)


cdef int call_python(
    PythonSimulator simulator, const int64_t* x, Py_ssize_t dim, uint64_t seed, double* value
) except -1:
    cdef PyObject* stack[8]
    cdef Py_ssize_t n = 1 + len(simulator.args), i
    array = fresh_array(simulator, dim)
    memcpy(cnp.PyArray_DATA(<cnp.ndarray> array), x, dim * sizeof(int64_t))
    rng = simulator.streams.stream(seed) if simulator.wants_rng else None
    number = <object> seed if simulator.wants_seed else None
    if n + 2 <= 8:
        stack[0] = <PyObject*> array
        for i in range(1, n):
            stack[i] = <PyObject*> simulator.args[i - 1]
        stack[n] = <PyObject*> rng
        stack[n + simulator.wants_rng] = <PyObject*> number
        returned = PyObject_Vectorcall(
            simulator.fun, stack, n, <PyObject*> simulator.keywords if simulator.keywords else NULL
        )
    else:
        given = {"rng": rng, "seed": number}
        returned = simulator.fun(
            array, *simulator.args, **{name: given[name] for name in simulator.keywords}
        )
    value[0] = PyFloat_AS_DOUBLE(returned) if PyFloat_Check(returned) else as_number(returned)
    return 0


cdef inline object fresh_array(PythonSimulator simulator, Py_ssize_t dim):
    """An int64 vector that no one else can see: the last one, if it came back untouched."""
    cdef cnp.npy_intp length = dim
    cdef PyObject* spare = <PyObject*> simulator.spare
    if not (
        simulator.spare is not None
        and Py_REFCNT(spare) == 1
        and weak_references(spare) == NULL
        and cnp.PyArray_NDIM(<cnp.ndarray> spare) == 1
        and cnp.PyArray_DIM(<cnp.ndarray> spare, 0) == dim
        and cnp.PyArray_TYPE(<cnp.ndarray> spare) == cnp.NPY_INT64
        and cnp.PyArray_ISCARRAY(<cnp.ndarray> spare)
    ):
        simulator.spare = cnp.PyArray_SimpleNew(1, &length, cnp.NPY_INT64)
    return simulator.spare


@cython.final
cdef class Loop:
    """Simulates and records one replication after another, across iterations."""

    cdef Engine engine
    cdef Simulator simulator
    cdef double sign
    cdef int64_t[:, ::1] x  # a compiled simulator gets a copy, which it may well overwrite
    cdef readonly int64_t running  # the replication whose simulator raised, or -1

    def __init__(self, Engine engine not None, Simulator simulator not None, double sign):
        self.engine = engine
        self.simulator = simulator
        self.sign = sign
        rows = min(1 + STRETCH_WORDS // engine.batch.dim, <Py_ssize_t> STRETCH)
        self.x = np.empty((rows, engine.batch.dim), np.int64)

    def run(self, double seconds):
        """Go on for about `seconds`, or until an iteration ends that Python has to see.

        Signals are handled in between calls, when the engine is whole.
        """
        cdef int64_t deadline = deadline_in(seconds)
        if isinstance(self.simulator, CompiledSimulator):
            with nogil:
                self.advance(deadline)
        else:
            self.advance(deadline)

    cdef int advance(self, int64_t deadline) except -1 nogil:
        cdef Py_ssize_t first
        self.running = -1
        while True:
            first = self.engine.next_untold()
            if first >= 0:
                if not self.simulate_from(first, deadline):
                    return 0
            elif self.engine.may_iterate():
                self.engine.propose()
                if self.engine.limit == 0:
                    return 0
            else:
                return 0

    cdef bint simulate_from(self, Py_ssize_t first, int64_t deadline) except -1 nogil:
        """Simulate a stretch of untold slots, and record them at once, whatever ends it.

        Returns whether there is time for more.
        """
        cdef Py_ssize_t n = self.engine.untold_from(first, self.x.shape[0])
        cdef Py_ssize_t dim = self.x.shape[1], done = 0
        cdef double* values = &self.engine.batch.values[first]
        cdef int64_t* x = &self.x[0, 0]
        cdef uint64_t seeds[STRETCH]
        cdef bint in_time = True
        cdef double value = 0, sign = self.sign
        self.engine.make_room()
        write_seeds(self.engine, self.engine.first_id + first, n, seeds)
        memcpy(x, &self.engine.batch.x[first, 0], n * dim * sizeof(int64_t))
        try:
            while in_time and done < n:
                self.simulator.replicate(x + done * dim, dim, seeds[done], &value)
                values[done] = sign * value
                if not is_usable(values[done]):
                    refuse(value)
                done += 1
                in_time = not has_passed(deadline)
        finally:
            if in_time and done < n:
                self.running = self.engine.first_id + first + done
            self.engine.issued = max(self.engine.issued, first + done + (self.running >= 0))
            self.engine.record(first, first + done)
        return in_time


cdef wide_void write_seeds(
    Engine engine, int64_t first, Py_ssize_t n, uint64_t* seeds
) noexcept nogil:
    """Those of `n` replications from `first` on, and up to seven more, so as to use vectors."""
    cdef uint64_t key = engine.seed_key
    cdef Py_ssize_t group, i
    for group in range(0, n, 8):
        for i in range(8):
            seeds[group + i] = seed_of(key, first + group + i)


cdef int refuse(double value) except -1 with gil:
    raise unusable(value)


def open_capsule(capsule):
    """A PyCapsule's name and the address that it holds."""
    cdef const char* name = PyCapsule_GetName(capsule)
    address = <uintptr_t> PyCapsule_GetPointer(capsule, name)
    return (None if name == NULL else name.decode(errors="replace")), address
