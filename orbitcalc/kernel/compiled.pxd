# What the compiled kernels share.

cdef extern from *:
    """
    #if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
    #define ORBITCALC_CLONES __attribute__((target_clones("avx512f", "avx2", "default"), flatten))
    #pragma GCC diagnostic ignored "-Wattributes"
    #else
    #define ORBITCALC_CLONES
    #endif
    """
    # A function that returns this is compiled once for each kind of vector unit, and the
    # processor's own is chosen at run time.
    ctypedef int vectorised "ORBITCALC_CLONES int"


cdef inline double dot(const double* a, const double* b) noexcept nogil:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


cdef inline void cross(const double* a, const double* b, double* out) noexcept nogil:
    out[0] = a[1] * b[2] - a[2] * b[1]
    out[1] = a[2] * b[0] - a[0] * b[2]
    out[2] = a[0] * b[1] - a[1] * b[0]
