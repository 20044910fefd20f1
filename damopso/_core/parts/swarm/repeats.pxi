# Detects designs that were evaluated more than once, with different results.

from cpython.mem cimport PyMem_Free
from libc.math cimport fabs
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memset

from .base cimport FINGERPRINT_BITS, SUCCESS_TAG, Record, get_fingerprint
from .dominance cimport has
from .hashing cimport hash_values

cdef double REPEAT_TOLERANCE = 1e-12    # relative; batches of different sizes may round differently


cdef inline bint are_equal(const double *a, const double *b, Py_ssize_t n,
                           double relative_tolerance) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(n):
        if fabs(a[j] - b[j]) > relative_tolerance * fabs(a[j]):
            return False
    return True


cdef inline uint64_t find_slot(const int64_t *slots, uint64_t slot_mask, const double *designs,
                               const double *x, Py_ssize_t n_variables) noexcept nogil:
    """Return the slot that holds the index of `x` in `designs`, or else the empty one for it."""
    cdef uint64_t slot = hash_values(x, n_variables) & slot_mask
    while (slots[slot] >= 0
           and not are_equal(x, designs + slots[slot] * n_variables, n_variables, 0.0)):
        slot = (slot + 1) & slot_mask
    return slot


cdef bint find_disagreeing_repeat(Record record, Py_ssize_t n, const double *designs,
                                  const double *values) except -1:
    """Return whether a success in `record` has one of the n `designs`, with other `values`."""
    cdef uint64_t fingerprints[1 << (FINGERPRINT_BITS - 6)]     # a set, as bits
    cdef uint64_t bit, slot_mask = 15
    cdef int64_t index
    cdef Py_ssize_t i, size = record.n_variables
    cdef bint is_found = False
    while slot_mask < 2 * <uint64_t>n:
        slot_mask = 2 * slot_mask + 1
    # An open-addressed table of indices into `designs`; -1 is an empty slot.
    cdef int64_t *slots = <int64_t *>allocate((slot_mask + 1) * sizeof(int64_t))
    memset(slots, 0xFF, (slot_mask + 1) * sizeof(int64_t))
    memset(fingerprints, 0, sizeof(fingerprints))
    for i in range(n):
        bit = get_fingerprint(designs + i * size, size)
        fingerprints[bit >> 6] |= <uint64_t>1 << (bit & 63)
        slots[find_slot(slots, slot_mask, designs, designs + i * size, size)] = i
    record.update_tags()
    for i in range(record.size):
        if has(fingerprints, record.tags[i] & (SUCCESS_TAG - 1)) and record.tags[i] & SUCCESS_TAG:
            index = slots[find_slot(slots, slot_mask, designs, record.design(i), size)]
            is_found |= index >= 0 and not are_equal(
                record.values(i), values + index * record.n_values, record.n_values,
                REPEAT_TOLERANCE,
            )
    PyMem_Free(slots)
    return is_found
