cimport cython

from ._names cimport Word


cdef enum Kind:
    NAME
    NUMBER
    SIGN  # its value is 1 or -1
    SENSE  # its value is one of those below
    COLON
    TIMES
    POWER
    OPENING  # the brackets around quadratic terms
    CLOSING
    OVER  # the / that follows them
    FOREIGN  # no part of the format
    FINISH

cdef enum:
    AT_MOST = -1
    EQUAL = 0
    AT_LEAST = 1


@cython.final
cdef class Token:
    cdef Kind kind
    cdef double value
    cdef Word word  # as it stands in the text
    cdef bytes piece  # which holds the word
    cdef bint may_be_name
    cdef Py_ssize_t line
    cdef bint starts_line, indented

    cdef str text(self)
    cdef tuple context(self)
    cdef bint is_word(self, const char *word) noexcept


@cython.final
cdef class Lexer:
    cdef Token token, ahead
    cdef object pieces
    cdef bytes piece
    cdef const char *at
    cdef Py_ssize_t line
    cdef bint line_is_new, indented, in_comment
    cdef bint in_brackets, after_brackets
    cdef bint by_program, digit_names, spaced
    cdef Py_ssize_t open_comment  # the line of a /* that is not closed yet
    cdef Py_ssize_t constant_comment  # the line where GLPK notes the objective's constant
    cdef Py_ssize_t signed_exponent  # the last line with a term like 2e+4x

    cdef int advance(self) except -1
    cdef int scan(self, Token token) except -1
    cdef bint find_token(self) except -1
    cdef int scan_number(self, Token token) except -1
    cdef int scan_name(self, Token token) noexcept
    cdef int take_whole_word(self, Token token) noexcept
    cdef bint starts_word(self, const char *at) noexcept
    cdef int scan_symbol(self, Token token) noexcept
    cdef int take(self, Token token, Kind kind, const char *end) noexcept
    cdef int skip_rest(self) except -1
