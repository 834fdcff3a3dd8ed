from ._tableau cimport Tableau

cdef enum:
    NONE = -1


cdef void list_rows(Tableau t) noexcept nogil
cdef void list_moved_rows(Tableau t) noexcept nogil
cdef int choose_row(Tableau t, bint *is_last_resort) noexcept nogil
cdef void postpone_row(Tableau t, int position) noexcept nogil
cdef void update_row_weights(Tableau t, int position, double pivot) noexcept nogil

cdef void list_columns(Tableau t) noexcept nogil
cdef void list_repriced_columns(Tableau t) noexcept nogil
cdef int choose_column(Tableau t, bint *is_last_resort) noexcept nogil
cdef void postpone_column(Tableau t, int j) noexcept nogil
cdef void update_edges(Tableau t, int entering, double pivot) noexcept nogil
