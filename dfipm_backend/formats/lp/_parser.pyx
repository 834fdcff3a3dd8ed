"""The grammar of the LP format, by recursive descent.

    file      = objective {section} "end"
    objective = ("min" | "max") [label] [sum]
    section   = "subject to" {row} | "bounds" {bound} | ("general" | "binary" | "semi") {name}
    row       = [label] ([sum] sense side | side sense sum [sense side]) | names sense side
    bound     = names "free" | names sense side | side sense names [sense side]
    names     = name {"," name}
    sum       = {sign} term {sign {sign} term}
    term      = number | [number ["*"]] name | "[" [products] "]" "/" "2"
    products  = {sign} product {sign {sign} product}
    product   = [number ["*"]] name ("^" "2" | "*" name)

Only the objective may have brackets.
No word is reserved. One begins a section only where it cannot be a variable or a label.
"""

cimport cython
from libc.math cimport INFINITY, isfinite
from libc.string cimport memchr

from ._builder cimport Builder
from ._lexer cimport (
    AT_LEAST,
    AT_MOST,
    CLOSING,
    COLON,
    EQUAL,
    FINISH,
    NAME,
    NUMBER,
    OPENING,
    OVER,
    POWER,
    SENSE,
    SIGN,
    TIMES,
    Lexer,
    Token,
)
from ._names cimport Word, decoded
from ._numbers cimport is_digit

from ...problem import _INFINITE_BOUND
from .._messages import not_continuous, quoted, unsupported
from .._quadratic import Terms
from ._dialects import dialect_of
from ._typed import items_of, numbered_name
from ._vocabulary import FORM, LP_SOLVE, SECTIONS, surprise

cdef double INFINITE_BOUND = _INFINITE_BOUND


@cython.final
cdef class Parser:
    """Raises ValueError with the cause; `line` then says where.

    `doubts` lists what was read in a way that the file's author may not have meant.
    """

    cdef readonly list doubts
    cdef Lexer text
    cdef Builder lp
    cdef bint relax_integrality
    cdef object maximize, dialect, terms
    cdef Py_ssize_t row_of_constant  # the latest to have one, where the objective is 0
    cdef Py_ssize_t label_line  # of the latest
    cdef set doubted  # the kinds of doubt that have been voiced

    def __init__(self, bint relax_integrality, maximize):
        self.relax_integrality, self.maximize = relax_integrality, maximize
        self.doubts, self.doubted = [], set()
        self.row_of_constant, self.terms = -1, Terms()

    @property
    def line(self):
        return 1 if self.text is None else self.text.token.line

    def read(self, text):
        if LP_SOLVE.match(text.start):
            raise ValueError("this file begins like one of lp_solve's, another language")
        self.dialect = dialect_of(text.start)
        self.text = Lexer(text.words(), self.dialect)
        self.lp = Builder(self.text, self.dialect)
        self.objective()
        while (section := self.enter()) != "end":
            self.statements(section)
        if self.text.token.kind != FINISH:
            self.doubts.append(f"what follows End, from line {self.line} on, is ignored")
        self.text.skip_rest()
        if self.text.constant_comment and not self.lp.offset:
            self.doubts.append(
                f"line {self.text.constant_comment} has the objective's constant only in a "
                "comment, as GLPK writes it, so the objective is read without it"
            )
        self.doubts += self.lp.doubts()
        if self.maximize is not None:
            self.lp.maximize = self.maximize
        lp = self.lp.build()
        return self.terms.joined_to(lp, 0.5) if self.terms.value else lp

    # Sections

    cdef str section(self):
        """The section that the next one or two words name, if any."""
        if self.text.token.kind != NAME:
            return None
        return SECTIONS.get(self.two_words()) or SECTIONS.get(self.text.token.text().lower())

    cdef str two_words(self):
        if self.text.ahead.kind != NAME or self.text.ahead.starts_line:
            return None
        return f"{self.text.token.text()} {self.text.ahead.text()}".lower()

    cdef bint at_section(self) except -1:
        """Whether a section begins here, where a variable or a label could stand as well."""
        cdef Token ahead = self.text.ahead
        if ahead.kind == COLON:
            return False
        if not ahead.starts_line and (ahead.kind in (SIGN, SENSE) or ahead.is_word(b"free")):
            return False
        return self.section() is not None

    cdef str enter(self):
        section = self.section()
        if section is None:
            self.refuse("+, - or a section such as Subject To")
        if self.two_words() in SECTIONS:
            self.text.advance()
        self.text.advance()
        if self.text.token.kind == COLON:
            self.text.advance()
        return section

    cdef int statements(self, str section) except -1:
        cdef bint rows = section == "rows", bounds = section == "bounds"
        if section in ("minimize", "maximize"):
            raise unsupported("the file has a second objective")
        if section in ("integer", "binary", "semi-continuous"):
            return self.discrete_columns(section)
        while not self.at_section():
            if rows:
                self.row()
            elif bounds:
                self.bound()
            elif self.text.token.kind == FINISH:
                self.refuse("End")
            else:
                raise unsupported(f"this section holds {section}")
        return 0

    cdef int objective(self) except -1:
        if self.text.token.kind == FINISH:
            raise ValueError("the file ends before an objective, so it is empty or cut off")
        if self.section() == "rows":
            return 0
        if self.section() not in ("minimize", "maximize"):
            self.refuse("Minimize or Maximize, as in an LP file")
        self.lp.maximize = self.enter() == "maximize"
        if self.text.token.is_word(b"multi-objectives"):
            raise unsupported("the file has several objectives")
        self.label()
        if not (self.text.token.starts_line and self.at_section()):
            self.sum(self.signs())
        return 0

    cdef int discrete_columns(self, str kind) except -1:
        cdef Word name
        while True:
            name = self.name()
            # A variable may be called gen or bin. Writers indent these lists, but for PuLP, whose
            # keywords start with a capital.
            listed = self.text.token.indented or (self.text.spaced and name.start[0] >= b"a")
            if not (listed and self.lp.columns.has(name)) and self.at_section():
                return 0
            if not self.relax_integrality:
                raise not_continuous(decoded(name), kind)
            j = self.lp.column(name)
            if kind != "integer":
                (self.lp.binaries if kind == "binary" else self.lp.semicontinuous).add(j)
            self.text.advance()

    # Rows

    cdef int row(self) except -1:
        cdef double sign
        cdef int sense
        cdef str label = self.label()
        if label is None and self.at_list():
            return self.row_for_each(self.listed_names())
        self.lp.add_row(label)
        if self.text.token.kind != SENSE:
            sign = self.signs()
            if self.text.ahead.kind == SENSE and self.at_side():
                self.row_after_side(self.side(sign))
                return self.end_row()
            self.sum(sign)
        sense = self.sense("+, -, <=, >= or =")
        self.lp.limit_row(sense, self.side(self.signs()))
        return self.end_row()

    cdef int row_for_each(self, list names) except -1:
        cdef int sense = self.sense("<=, >= or = after a list of variables")
        cdef double side = self.side(self.signs())
        for name in names:
            self.lp.add_row(None)
            self.lp.add_term(word_of(name), 1)
            self.lp.limit_row(sense, side)
        return self.end_row()

    cdef int row_after_side(self, double side) except -1:
        cdef int sense = self.sense("a sense")
        cdef double sign = self.signs()
        if self.text.ahead.starts_line and self.at_side():  # no variable, as in 0 <= 4
            self.constant(side)
            self.lp.limit_row(sense, self.side(sign))
            if self.text.token.kind == FINISH or self.text.ahead.kind == COLON or self.at_section():
                return 0
            raise ValueError(
                "this line could continue the row above or begin a new one; "
                "join the two lines, or give this one a label"
            )
        self.sum(sign)
        self.lp.limit_row(-sense, side)
        if self.text.token.kind == SENSE:
            self.lp.limit_row(sense, self.second_side(sense))
        return 0

    cdef int end_row(self) except -1:
        """Otherwise the y of "x <= 2 y" would begin the next row."""
        cdef Token token = self.text.token
        cdef Py_ssize_t last = len(self.lp.row_names) - 1
        if not (token.starts_line or self.text.ahead.kind == COLON or self.section()):
            self.refuse("the row to end with one number, and all its variables on the left")
        if not self.text.by_program and len(self.lp.index) == self.lp.start[last] + 1:
            self.doubt_if_bounds(self.lp.row_names[last])
        return 0

    cdef str label(self):
        if self.text.token.kind not in (NAME, NUMBER) or self.text.ahead.kind != COLON:
            return None
        cdef str name = self.text.token.text()
        self.text.advance()
        self.label_line = self.text.token.line
        if self.text.ahead.starts_line:
            self.doubt_if_bounds(name)
        elif not self.text.by_program and name.startswith(("#", "//")):
            self.doubt_once(
                "comment",
                f"line {self.line} begins a row called {quoted(name)}; comments begin with \\",
            )
        self.text.advance()
        return name

    cdef int doubt_if_bounds(self, str label) except -1:
        if label is not None and label.lower() == "bounds":
            self.doubt_once(
                "bounds",
                f"line {self.label_line} begins a row called {quoted(label)}; "
                "to begin the section, leave out the colon",
            )
        return 0

    cdef int sum(self, double first_sign) except -1:
        self.term(first_sign)
        while self.text.token.kind == SIGN:
            self.term(self.signs())
        return 0

    cdef int term(self, double coefficient) except -1:
        if self.text.token.kind == OPENING and self.lp.in_objective:
            return self.products(coefficient)
        if self.text.token.kind == NUMBER:
            coefficient *= self.text.token.value
            if not self.text.ahead.may_be_name and self.text.ahead.kind != TIMES:
                self.constant(coefficient)
                return self.text.advance()
            if self.lp.in_objective and self.text.ahead.starts_line:  # It may be the last term.
                self.doubt_second_constant()
            self.text.advance()
            if self.text.token.kind == TIMES:
                self.text.advance()
            elif self.ends_objective():
                return self.lp.add_constant(coefficient)
        elif self.text.digit_names and is_digit(self.name().start[0]):
            self.refuse("a coefficient and a space before a variable, as HiGHS writes them")
        self.lp.add_term(self.name(), coefficient)
        return self.text.advance()

    cdef int constant(self, double value) except -1:
        if self.text.spaced and value and not self.lp.in_objective:
            self.doubt_once(
                "constant",
                f"line {self.line} has a number among the terms, which is read as a constant, "
                "although the file's writer puts none there; if it names a variable, "
                "save the model as MPS",
            )
        self.doubt_second_constant()
        self.row_of_constant = len(self.lp.row_names)
        return self.lp.add_constant(value)

    cdef int doubt_second_constant(self) except -1:
        """One such constant may be meant, as in "2x-1 <= 3", but hardly two in a sum."""
        if self.row_of_constant == len(self.lp.row_names):
            if name := numbered_name(self.text.token.context()[0], self.text.token.text()):
                self.doubt_once(
                    "numbered name",
                    f"line {self.line} has {quoted(name)}, which is read as a variable and a "
                    "constant; if it is a name, write _ for its sign",
                )
        return 0

    cdef bint ends_objective(self) except -1:
        """Whether the name after a number begins a section, which makes the number a constant."""
        if not self.lp.in_objective:
            return False
        if not self.text.token.starts_line:
            return self.two_words() in SECTIONS
        return self.text.ahead.kind == COLON or self.at_section()

    # Quadratic terms

    cdef int products(self, double sign) except -1:
        self.text.advance()
        if self.text.token.kind != CLOSING:
            self.product(sign * self.signs())
        while self.text.token.kind == SIGN:
            self.product(sign * self.signs())
        if self.text.token.kind != CLOSING:
            self.refuse_product("+, - or ]")
        if self.text.ahead.kind != OVER:
            raise ValueError(
                "the brackets are not followed by / 2, and programs differ on whether they are "
                "halved all the same; double the coefficients and add / 2 if they are not"
            )
        self.text.advance()
        self.text.advance()
        return self.two("2 after ] /")

    cdef int product(self, double coefficient) except -1:
        cdef Py_ssize_t line = self.text.token.line
        if self.text.token.kind == NUMBER:
            coefficient *= self.text.token.value
            self.text.advance()
            if self.text.token.kind == TIMES:
                self.text.advance()
        if not isfinite(coefficient):
            raise ValueError("the coefficient of a quadratic term is infinite")
        cdef int first = self.factor(), second = first
        if self.text.token.kind == POWER:
            self.text.advance()
            self.two("2 after ^")
        elif self.text.token.kind == TIMES:
            self.text.advance()
            second = self.factor()
        else:
            self.refuse_product("^ 2, or * and a second variable")
        self.terms.add(first, second, coefficient, line)
        self.lp.in_terms = len(self.lp.columns.names)
        return 0

    cdef int factor(self) except -1:
        if not self.text.token.may_be_name:
            self.refuse_product("a variable")
        return self.column()

    cdef int two(self, str wanted) except -1:
        if self.text.token.kind != NUMBER or self.text.token.value != 2:
            self.refuse_product(wanted)
        return self.text.advance()

    cdef int refuse_product(self, str wanted) except -1:
        if self.text.token.kind == FINISH:
            self.refuse(wanted)
        raise ValueError(f"expected {wanted}, but found {quoted(self.text.token.text())}; {FORM}")

    # Bounds

    cdef int bound(self) except -1:
        cdef Token token = self.text.token
        cdef double side
        if token.kind == NUMBER and token.may_be_name:
            return self.bound_after_numeral()
        if token.kind == SIGN or self.at_side():
            side = self.side(self.signs())
            return self.bound_after_side(side, self.sense("<=, >= or = after a bound"))
        if self.at_list():
            return self.bound_for_each(self.listed_names())
        cdef int j = self.column()
        if self.text.token.is_word(b"free"):
            self.free(j)
            return self.text.advance()
        cdef int sense = self.sense("<=, >=, = or free after the one variable of a bound")
        self.lp.limit_column(j, sense, self.side(self.signs()))
        return 0

    cdef int bound_for_each(self, list names) except -1:
        if self.text.token.is_word(b"free"):
            for name in names:
                self.free(self.lp.column(word_of(name)))
            return self.text.advance()
        cdef int sense = self.sense("<=, >=, = or free after a list of variables")
        return self.limit_each(names, sense, self.side(self.signs()))

    cdef int bound_after_side(self, double side, int sense) except -1:
        # With a space, "0 <= x, y <= 1" could as well be two bounds.
        if self.at_list() and not self.text.token.text().endswith(","):
            names = self.listed_names()
            self.limit_each(names, -sense, side)
            if self.text.token.kind == SENSE:
                self.limit_each(names, sense, self.second_side(sense))
            return 0
        cdef int j = self.column()
        self.lp.limit_column(j, -sense, side)
        if self.text.token.kind == SENSE:
            self.lp.limit_column(j, sense, self.second_side(sense))
        return 0

    cdef int limit_each(self, list names, int sense, double side) except -1:
        for name in names:
            self.lp.limit_column(self.lp.column(word_of(name)), sense, side)
        return 0

    cdef int bound_after_numeral(self) except -1:
        """Where names may be numbers, "1 <= 7" bounds either the variable 1 or the variable 7."""
        cdef bytes kept = self.text.token.word.start[:self.text.token.word.length]
        cdef Word first = word_of(kept)
        cdef double size = self.text.token.value
        self.text.advance()
        if self.text.token.is_word(b"free"):
            self.free(self.lp.column(first))
            return self.text.advance()
        cdef int sense = self.sense("<=, >=, = or free")
        if not self.names_column(first, size, sense):
            return self.bound_after_side(size, sense)
        self.lp.limit_column(self.lp.column(first), sense, self.side(self.signs()))
        return 0

    cdef bint names_column(self, Word first, double size, int sense) except -1:
        """Whether the numeral before a sense is the variable, to judge by what follows."""
        cdef Token second = self.text.token
        if second.kind == NAME or self.text.ahead.kind == SENSE:
            return self.at_side() and self.text.ahead.kind != SENSE
        if not second.may_be_name or sense == EQUAL:
            return True
        if self.lp.columns.has(first) != self.lp.columns.has(second.word):
            return self.lp.columns.has(first)
        self.doubt_once(
            "numeral",
            f"line {self.line} could bound the variable {quoted(decoded(first))} or the "
            f"variable {quoted(second.text())}; the larger number is taken as the name, here "
            "and in any line like it. An MPS file would leave no doubt",
        )
        return size > second.value  # numbers that serve as names tend to be large

    cdef int free(self, int j) except -1:
        cdef bint has_only_upper = self.lp.has_only_upper(j)
        self.lp.limit_column(j, AT_LEAST, -INFINITY)
        if has_only_upper:
            if self.dialect.free_keeps_upper:
                return 0
            self.doubt_once(
                "free",
                f"line {self.line} frees {quoted(self.lp.columns.names[j])} of the upper bound "
                "that it was given; to keep both, as CBC would, write '-inf <=' before that bound",
            )
        self.lp.limit_column(j, AT_MOST, INFINITY)
        return 0

    cdef int column(self) except -1:
        cdef int j = self.lp.column(self.name())
        self.text.advance()
        return j

    cdef Word name(self) except *:
        if not self.text.token.may_be_name:
            self.refuse("a variable")
        return self.text.token.word

    # Lists, which the format lacks but textbooks have

    cdef bint at_list(self) except -1:
        """Whether this is x,y or "x,", which is no variable, while x and y are."""
        cdef Word word = self.text.token.word
        if self.text.token.kind != NAME or memchr(word.start, b",", word.length) == NULL:
            return False
        if self.lp.columns.has(word):
            return False
        names = [item.encode() for item in items_of(decoded(word))]
        for name in names:
            if not self.lp.columns.has(word_of(name)):
                return False
        if word.start[word.length - 1] == b",":
            return self.text.ahead.kind == NAME and not self.text.ahead.starts_line
        return len(names) > 1

    cdef list listed_names(self):
        names, word = [], ","
        while word.endswith(","):
            word = decoded(self.name())
            names += [item.encode() for item in items_of(word)]
            self.text.advance()
        return names

    # Signs, senses and sides

    cdef double signs(self) except 0:
        cdef double sign = 1
        while self.text.token.kind == SIGN:
            sign *= self.text.token.value
            self.text.advance()
        return sign

    cdef int sense(self, str wanted) except -2:
        if self.text.token.kind != SENSE:
            self.refuse(wanted)
        cdef int sense = <int>self.text.token.value
        self.text.advance()
        return sense

    cdef bint at_side(self) except -1:
        """Whether this is a number, where a variable called inf could stand as well."""
        cdef Token token = self.text.token
        return token.kind == NUMBER or (is_infinity(token) and not self.lp.columns.has(token.word))

    cdef double side(self, double sign) except? -1:
        cdef double size = INFINITY
        if self.text.token.kind == NUMBER:
            size = self.text.token.value
        elif not is_infinity(self.text.token):
            self.refuse("a number, with all variables on the left")
        self.text.advance()
        return sign * (size if size < INFINITE_BOUND else INFINITY)

    cdef double second_side(self, int sense) except? -1:
        if sense == EQUAL or self.text.token.value != sense:
            raise ValueError("the two senses of a range must be both <= or both >=")
        self.text.advance()
        return self.side(self.signs())

    cdef int doubt_once(self, str kind, str doubt) except -1:
        if kind not in self.doubted:
            self.doubted.add(kind)
            self.doubts.append(doubt)
        return 0

    cdef int refuse(self, str wanted) except -1:
        if self.text.token.kind == FINISH and self.text.open_comment:
            raise ValueError(f"the comment that line {self.text.open_comment} opens has no */")
        if self.text.token.kind == FINISH:
            raise ValueError("the file ends without End, so it may be cut off")
        before, after = self.text.token.context()
        previous = next(reversed(self.lp.columns.names), "")
        row = None if self.lp.in_objective else self.lp.row_names[len(self.lp.row_names) - 1] or ""
        raise surprise(wanted, self.text.token.text(), before, after, previous, row)


cdef inline Word word_of(bytes name):
    return Word(name, len(name))


cdef inline bint is_infinity(Token token) noexcept:
    return token.is_word(b"inf") or token.is_word(b"infinity")
