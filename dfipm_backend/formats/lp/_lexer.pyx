"""Cuts the text of an LP file into tokens, one ahead of the parser.

The text comes in pieces that end with white space, so that no token spans two. A piece is scanned
as UTF-8, and its closing zero byte stops every loop. No fault is raised here: the parser knows
whether a foreign token matters.
"""

cimport cython
from cpython.conversion cimport PyOS_string_to_double, PyOS_strnicmp
from cpython.unicode cimport PyUnicode_DecodeUTF8
from libc.string cimport strchr

from ._vocabulary import in_plain_symbols

cdef enum Role:
    BLANK, SYMBOL, LETTER  # a letter is anything that a name may hold

cdef unsigned char[256] ROLES
for code in range(256):
    ROLES[code] = BLANK if code <= 32 else SYMBOL if chr(code) in "+-<>=:*^[]\\" else LETTER


@cython.final
cdef class Token:
    cdef str spelling(self):
        if self.kind == NUMBER:
            return self.text or repr(self.value).removesuffix(".0")
        if self.kind == SIGN:
            return "+" if self.value > 0 else "-"
        if self.kind == SENSE:
            return ("<=", "=", ">=")[<int>self.value - AT_MOST]
        return ":" if self.kind == COLON else "*" if self.kind == TIMES else self.text


@cython.final
cdef class Lexer:
    def __init__(self, pieces, bint digit_names):
        """With `digit_names`, a word such as 10A is a name, and one such as 10 may be."""
        self.pieces, self.digit_names = pieces, digit_names
        self.at = self.piece = b""
        self.line, self.line_is_new = 1, True
        self.token, self.ahead = Token(), Token()
        self.scan(self.token)
        self.scan(self.ahead)

    cdef int advance(self) except -1:
        self.token, self.ahead = self.ahead, self.token
        return self.scan(self.ahead)

    cdef int scan(self, Token token) except -1:
        if not self.find_token():
            token.kind, token.line, token.starts_line = FINISH, self.token.line, True
            return 0
        token.line, token.starts_line, token.indented = self.line, self.line_is_new, self.indented
        self.line_is_new = False
        cdef const char *end
        if token.starts_line:
            # A label may hold anything, as in "1:" or "north-east:".
            end = word_end(self.at)
            if end - 1 > self.at and (end - 1)[0] == b":":
                return self.take(token, NAME, end - 1)
        if is_digit(self.at[0]) or (self.at[0] == b"." and is_digit(self.at[1])):
            return self.scan_number(token)
        if role(self.at) == LETTER:
            return self.scan_name(token)
        return self.scan_symbol(token)

    cdef bint find_token(self) except -1:
        """Pass white space and comments. False at the end of the text."""
        while True:
            if self.at[0] == 0:
                text = next(self.pieces, None)
                if text is None:
                    return False
                self.piece = (text if text.isascii() else in_plain_symbols(text)).encode()
                self.at = self.piece
                continue
            if self.at[0] == b"\n":
                self.line += 1
                self.line_is_new, self.indented, self.in_comment = True, False, False
            elif self.at[0] == b"\\":
                self.in_comment = True
            elif role(self.at) == BLANK:
                self.indented = True
            elif not self.in_comment:
                return True
            self.at += 1

    cdef int scan_number(self, Token token) except -1:
        cdef char *end
        token.value = PyOS_string_to_double(<char *>self.at, &end, NULL)
        if self.digit_names and (self.at == <const char *>self.piece or role(self.at - 1) == BLANK):
            if role(end) == LETTER:
                return self.scan_name(token)
            return self.take(token, NUMBER, end)
        # What follows is a variable, as in 2x, but not in 1,5x or 1/2x.
        if end[0] and strchr(b",./;(", end[0]):
            return self.take(token, FOREIGN, word_end(end))
        token.kind, token.text, self.at = NUMBER, None, end
        return 0

    cdef int scan_name(self, Token token) except -1:
        cdef const char *end = self.at + 1
        while role(end) == LETTER or end[0] == b"[":
            end = index_end(end) if end[0] == b"[" or end[0] == b"(" else end + 1
        if end[0] == b"-":
            if PyOS_strnicmp(self.at, b"semi-continuous", 15) == 0:
                end = self.at + 15
            elif PyOS_strnicmp(self.at, b"multi-objectives", 16) == 0:
                end = self.at + 16
        # A name may begin with a parenthesis, but "(x + y)" is not two names.
        if self.at[0] == b"(" and not closes(self.at, end):
            return self.take(token, FOREIGN, end)
        return self.take(token, NAME, end)

    cdef int scan_symbol(self, Token token) except -1:
        cdef char first = self.at[0], second = self.at[1]
        cdef int length = 1
        if first == b"-" and second == b">":
            return self.take(token, FOREIGN, self.at + 2)
        if first == b"+" or first == b"-":
            token.kind, token.value = SIGN, 1 if first == b"+" else -1
        elif first == b"<" or first == b">" or first == b"=":
            if second == b"=" or (first == b"=" and (second == b"<" or second == b">")):
                length = 2
                first = second if first == b"=" else first
            token.kind = SENSE
            token.value = AT_MOST if first == b"<" else AT_LEAST if first == b">" else EQUAL
        elif first == b":" or first == b"*":
            token.kind = COLON if first == b":" else TIMES
        else:
            return self.take(token, FOREIGN, self.at + 1)
        self.at += length
        return 0

    cdef int take(self, Token token, Kind kind, const char *end) except -1:
        token.kind, token.text = kind, PyUnicode_DecodeUTF8(<char *>self.at, end - self.at, NULL)
        self.at = end
        return 0

    cdef int skip_rest(self) except -1:
        """A compressed file shows its damage only at its end."""
        for _ in self.pieces:
            pass
        return 0


cdef inline unsigned char role(const char *at) noexcept:
    return ROLES[<unsigned char>at[0]]


cdef inline bint is_digit(char character) noexcept:
    return b"0" <= character <= b"9"


cdef inline const char *word_end(const char *at) noexcept:
    while role(at) != BLANK and at[0] != b"\\":
        at += 1
    return at


cdef const char *index_end(const char *opening) noexcept:
    """Past an index that may hold symbols, as in x[-1] or p(12:00), or else past its opening."""
    cdef char closing = b"]" if opening[0] == b"[" else b")"
    cdef const char *at = opening + 1
    while role(at) != BLANK and at[0] != opening[0]:
        if at[0] == closing:
            return at + 1
        at += 1
    return opening + 1


cdef bint closes(const char *at, const char *end) noexcept:
    while at < end and at[0] != b")":
        at += 1
    return at < end
