"""What earlier batches have left open."""

cimport cython
from libc.stdint cimport int32_t, int64_t

from gmab._base.seeds cimport OWN_SEEDS
from gmab._strategy.batch cimport Batch

from operator import attrgetter


@cython.final
cdef class Slot:
    pass


@cython.final
cdef class Overlap:
    def __cinit__(self):
        self.slots, self.pending, self.arrived, self.missing, self.counts = {}, {}, {}, {}, {}
        self.whole = []

    cpdef add(self, int64_t replication, int64_t group, int64_t seed, int32_t position):
        """Keep a slot, as pending. Add all of a group before any is filled."""
        cdef Slot slot = Slot()
        slot.id, slot.group, slot.seed, slot.position = replication, group, seed, position
        self.slots[replication] = self.pending[replication] = slot
        self.missing[group] = self.missing.get(group, 0) + 1
        self.counts[position] = self.counts.pop(position, 0) + 1
        self.size += 1

    cpdef fill(self, int64_t replication, double value, list outputs):
        cdef Slot slot = self.pending.pop(replication)
        slot.value, slot.outputs = value, outputs
        self.arrived.setdefault(slot.group, []).append(slot)
        self.missing[slot.group] -= 1
        if slot.group != OWN_SEEDS and not self.missing[slot.group]:
            del self.missing[slot.group]
            self.whole.append(slot.group)

    cdef bint next_lesson(self, Batch batch) except -1:
        """Move a lesson to an empty batch; False if there is none."""
        cdef int64_t group = self.whole[0] if self.whole else OWN_SEEDS
        cdef Slot slot
        if group not in self.arrived:
            return False
        batch.make_room(len(self.arrived[group]))
        del self.whole[:1]
        batch.group = group
        order = attrgetter("position" if group == OWN_SEEDS else "id")
        for slot in sorted(self.arrived.pop(group), key=order):
            batch.put(slot.position, slot.value, slot.outputs)
            del self.slots[slot.id]
            self.size -= 1
            self.counts[slot.position] -= 1
            if not self.counts[slot.position]:
                del self.counts[slot.position]
        return True

    def awaited(self):
        """The positions that have slots here, with how many; the latest to get one comes first."""
        return reversed(self.counts.items())
