cdef extern from "_dense.h" nogil:
    enum:
        PANEL_WIDTH "DFIPM_WIDEST"
        MOST_LANES "DFIPM_MOST_LANES"
        PACKED "DFIPM_PACKED"

    void prefetch "DFIPM_PREFETCH"(const void *address)

    ctypedef struct Panel "dfipm_panel":
        long long values, rows
        int first, width, below, top

    ctypedef struct Product "dfipm_product":
        const double *source
        Py_ssize_t stride
        int height, columns, depth
        const int *rows
        const double *pivot
        double *target
        const int *position
        int first
        double *size
        double *packed

    ctypedef struct Kernels "dfipm_kernels":
        const char *name
        int lanes
        void (*subtract_product)(const Product *product) noexcept nogil
        void (*subtract_blocks)(const double *a, const double *b, double *c, Py_ssize_t stride,
                                int height, int columns, int depth, double *packed) noexcept nogil
        void (*compact)(const double *padded, Py_ssize_t stride, int top, int height, int width,
                        double *to) noexcept nogil
        void (*solve_lower)(const double *triangle, int width, double *x) noexcept nogil
        void (*solve_upper)(const double *triangle, int width, double *x) noexcept nogil
        void (*scatter)(const double *a, int width, int height, const int *rows, const double *own,
                        double *x) noexcept nogil
        void (*gather)(const double *a, int width, int height, const int *rows, const double *x,
                       double *own) noexcept nogil
        void (*forward)(const Panel *panels, int count, const double *values, const int *rows,
                        double *x) noexcept nogil
        void (*backward)(const Panel *panels, int count, const double *values, const int *rows,
                         const double *inverse, double *x) noexcept nogil


ctypedef void (*Subtraction)(const Product *product) noexcept nogil

cdef enum:
    NARROW = 4  # columns that are factored by plain loops; a panel's rows are padded to these


cdef struct OpenPanel:
    # A panel while it is factored. `product` names its target, and is free for its own products.
    Product product
    Subtraction subtract
    const int *rows
    double *pivot  # holds the matrix's diagonal, whose sign is expected, until it is the pivot
    double *inverse
    int height
    int stride
    int mended  # the first column whose pivot was, or −1


cdef const Kernels *chosen_kernels() noexcept nogil
cdef void factor_columns(OpenPanel *block, int begin, int end) noexcept nogil
cdef void factor_bundle(OpenPanel *block, int width) noexcept nogil
