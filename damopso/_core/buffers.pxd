# Direct access to NumPy's arrays, for the calls too short to afford a typed memoryview.
#
# These fields are part of NumPy's binary interface: every extension that was built with its headers
# reads them in place. `arena` checks them on import.

from cpython.object cimport PyObject


cdef extern from *:
    """
    #ifdef Py_GIL_DISABLED
    #define DM_HAS_GIL 0
    #else
    #define DM_HAS_GIL 1
    #endif

    typedef struct {
        PyObject_HEAD
        char *data;
        int ndim;
        Py_ssize_t *shape, *strides;
        PyObject *base, *dtype;
    } dm_array;
    """
    const bint HAS_GIL "DM_HAS_GIL"

    ctypedef struct Array "dm_array":
        char *data
        int ndim
        Py_ssize_t *shape
        Py_ssize_t *strides
        PyObject *dtype


cdef inline void *data_of(array) noexcept:
    """The memory of an ndarray, which stays valid for as long as the array does."""
    return (<Array *><PyObject *>array).data
