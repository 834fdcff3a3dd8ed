"""Cuts the text of an LP file into tokens, one ahead of the parser.

The text comes in pieces that end with white space, so that no token spans two. A piece is scanned
as UTF-8, and its closing zero byte stops every loop. No fault is raised here: the parser knows
whether a foreign token matters.
"""

cimport cython
from cpython.conversion cimport PyOS_strnicmp
from libc.string cimport memchr, strlen, strncmp

from ._names cimport Word, decoded
from ._numbers cimport is_digit, read_number

from ._typed import in_plain_symbols


cdef enum Role:
    BLANK, SYMBOL, PARENTHESIS, LETTER  # a name may hold the last two anywhere

cdef enum:
    LONGEST_INDEX = 1024  # bytes that are searched for a closing bracket
    CONTEXT = 600  # bytes, which hold two long names

cdef unsigned char[256] ROLES
for code in range(256):
    ROLES[code] = BLANK if code <= 32 else SYMBOL if chr(code) in "+-<>=:*^[]\\" else LETTER
ROLES[ord("(")] = ROLES[ord(")")] = PARENTHESIS


@cython.final
cdef class Token:
    cdef str text(self):
        return decoded(self.word)

    cdef tuple context(self):
        """Some of the text before the token, and some from its start on."""
        cdef Py_ssize_t at = self.word.start - <const char *>self.piece
        before, after = self.piece[max(at - CONTEXT, 0):at], self.piece[at:at + CONTEXT]
        return before.decode(errors="ignore"), after.decode(errors="ignore")

    cdef bint is_word(self, const char *word) noexcept:
        """In any case."""
        if self.kind != NAME or <size_t>self.word.length != strlen(word):
            return False
        return PyOS_strnicmp(<char *>self.word.start, <char *>word, self.word.length) == 0


@cython.final
cdef class Lexer:
    def __init__(self, pieces, dialect):
        self.pieces, self.by_program = pieces, dialect.by_program
        self.digit_names, self.spaced = dialect.digit_names, dialect.spaced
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
            token.line, token.starts_line = self.token.line, True
            return self.take(token, FINISH, self.at)
        token.line, token.starts_line, token.indented = self.line, self.line_is_new, self.indented
        self.line_is_new = False
        cdef const char *end
        if self.after_brackets:
            self.after_brackets = False
            if self.at[0] == b"/":
                return self.take(token, OVER, self.at + 1)
        if token.starts_line:
            # A label may hold anything, as in "1:" or "north-east:".
            end = word_end(self.at)
            if end - 1 > self.at and (end - 1)[0] == b":":
                return self.take(token, NAME, end - 1)
        if is_digit(self.at[0]) or (self.at[0] == b"." and is_digit(self.at[1])):
            self.scan_number(token)
        elif role(self.at) >= PARENTHESIS:
            self.scan_name(token)
        else:
            return self.scan_symbol(token)
        if self.spaced and role(self.at) != BLANK:
            self.take_whole_word(token)
        return 0

    cdef bint find_token(self) except -1:
        """Pass white space and comments. False at the end of the text."""
        while True:
            if self.at[0] == 0:
                text = next(self.pieces, None)
                if text is None:
                    return False
                if not text.isascii():
                    text = in_plain_symbols(text, self.by_program)
                self.at = self.piece = text.encode()
                continue
            if self.at[0] == b"\n":
                self.line += 1
                self.line_is_new, self.indented, self.in_comment = True, False, False
            elif role(self.at) == BLANK:
                self.indented = True
            elif self.open_comment:
                if self.at[0] == b"*" and self.at[1] == b"/":
                    self.open_comment = 0
                    self.at += 1
            elif self.at[0] == b"\\":
                self.in_comment = True
                if strncmp(self.at, b"\\* constant term =", 18) == 0:
                    self.constant_comment = self.line
            elif not self.in_comment:
                if not opens_comment(self.at):
                    return True
                self.open_comment = self.line
                self.at += 1
            self.at += 1

    cdef int scan_number(self, Token token) except -1:
        cdef const char *end
        cdef bint whole_word = self.digit_names and self.starts_word(self.at)
        token.value = read_number(self.at, &end)
        if whole_word and role(end) >= PARENTHESIS:
            return self.scan_name(token)
        # What follows is a variable, as in 2x, but not in 1,5x or 1/2x.
        if end[0] in b",./;(" and not opens_comment(end):
            return self.take(token, FOREIGN, word_end(end))
        if not self.by_program and role(end) == LETTER:
            if end[0] == b"_" and is_digit(end[1]):  # nor in 1_000x
                return self.take(token, FOREIGN, word_end(end))
            if memchr(self.at, b"+", end - self.at) or memchr(self.at, b"-", end - self.at):
                self.signed_exponent = self.line
        self.take(token, NUMBER, end)
        token.may_be_name = whole_word
        return 0

    cdef int scan_name(self, Token token) noexcept:
        cdef const char *end = self.at
        if end[0] == b"(":
            # A name may begin so, but neither "(x + y)" nor "(x+y)" is one.
            while role(end) >= PARENTHESIS and end[0] != b")":
                end += 1
            if end[0] != b")":
                return self.take(token, FOREIGN, end)
        while role(end) >= PARENTHESIS or end[0] == b"[":
            end = index_end(end) if end[0] in b"[(" else end + 1
        if end[0] == b"*" and end - 1 > self.at and opens_comment(end - 1):
            end -= 1
        elif end[0] == b"-":
            if PyOS_strnicmp(self.at, b"semi-continuous", 15) == 0:
                end = self.at + 15
            elif PyOS_strnicmp(self.at, b"multi-objectives", 16) == 0:
                end = self.at + 16
        return self.take(token, NAME, end)

    cdef int take_whole_word(self, Token token) noexcept:
        """Make a name of unit-1 or 2nd, but not of the x+y<=4 that someone has added."""
        cdef const char *end = factor_end(self.at) if self.in_brackets else word_end(self.at)
        cdef const char *at = self.at
        if end == self.at or token.kind == FOREIGN or not self.starts_word(token.word.start):
            return 0
        while at < end:
            if (at[0] in b"<>" and at[1] == b"=") or (at[0] == b":" and at + 1 == end):
                return 0
            if strncmp(at, b"]/2", 3) == 0 and at + 3 == end:
                return 0
            at += 1
        self.at = token.word.start
        return self.take(token, NAME, end)

    cdef bint starts_word(self, const char *at) noexcept:
        return at == <const char *>self.piece or role(at - 1) == BLANK

    cdef int scan_symbol(self, Token token) noexcept:
        cdef char first = self.at[0], second = self.at[1]
        cdef int length = 1
        if first == b"-" and second == b">":
            return self.take(token, FOREIGN, self.at + 2)
        if first in b"+-":
            token.value = 1 if first == b"+" else -1
            return self.take(token, SIGN, self.at + 1)
        if first in b"<>=":
            if second == b"=" or (first == b"=" and second in b"<>"):
                length = 2
                first = second if first == b"=" else first
            token.value = AT_MOST if first == b"<" else AT_LEAST if first == b">" else EQUAL
            return self.take(token, SENSE, self.at + length)
        if first in b"[]":
            self.in_brackets, self.after_brackets = first == b"[", first == b"]"
            return self.take(token, OPENING if self.in_brackets else CLOSING, self.at + 1)
        if first == b"^":
            return self.take(token, POWER, self.at + 1)
        cdef Kind kind = COLON if first == b":" else TIMES if first == b"*" else FOREIGN
        return self.take(token, kind, self.at + 1)

    cdef int take(self, Token token, Kind kind, const char *end) noexcept:
        token.kind, token.may_be_name = kind, kind == NAME
        token.word = Word(self.at, <int>(end - self.at))
        if token.piece is not self.piece:
            token.piece = self.piece
        self.at = end
        return 0

    cdef int skip_rest(self) except -1:
        """A compressed file shows its damage only at its end."""
        for _ in self.pieces:
            pass
        return 0


cdef inline unsigned char role(const char *at) noexcept:
    return ROLES[<unsigned char>at[0]]


cdef inline bint opens_comment(const char *at) noexcept:
    return at[0] == b"/" and at[1] == b"*"


cdef inline const char *word_end(const char *at) noexcept:
    while role(at) != BLANK and at[0] != b"\\":
        at += 1
    return at


cdef const char *factor_end(const char *at) noexcept:
    """As `word_end`, but between brackets, where x^2 and x*y need no spaces."""
    while role(at) != BLANK and at[0] not in b"\\^*]":
        at = index_end(at) if at[0] in b"[(" else at + 1
    return at


cdef const char *index_end(const char *opening) noexcept:
    """Past an index that may hold symbols, as in x[-1] or p(12:00), or else past its opening."""
    cdef const char *at = opening
    cdef int depth = 0
    while role(at) != BLANK and at - opening < LONGEST_INDEX:
        depth += (at[0] in b"[(") - (at[0] in b"])")
        at += 1
        if depth == 0:
            return at
    return opening + 1
