"""The syntax of MPS: sections, fields and numbers, in one pass.

A line is cut at white space. Only if that makes no sense is it tried without a comment, and then
by the fixed columns, which allow spaces in names. Once they were needed, they go first.
"""

cimport cython
from cpython.float cimport PyFloat_FromString
from libc.math cimport NAN, fabs, isfinite, isnan

from ._builder cimport IGNORED, OBJECTIVE, Builder

from .._messages import FaultAt, and_others, not_continuous, quoted, unsupported
from ._fields import (
    SENSES,
    UNSUPPORTED_SECTIONS,
    WRITTEN_BY_GLPK,
    WRITTEN_BY_PYOMO,
    Misread,
    before_comment,
    before_fixed_comment,
    between_plain_spaces,
    fixed_fields,
    is_by_pulp_4,
    without_card_number,
)
from ._hessian import Hessian


cdef enum Section:
    NAME, OBJSENSE, OBJNAME, ROWS, COLUMNS, RHS, RANGES, BOUNDS, QUADRATIC, ENDATA

cdef dict SECTIONS = {
    "NAME": NAME, "OBJSENSE": OBJSENSE, "OBJSENS": OBJSENSE, "OBJNAME": OBJNAME, "ROWS": ROWS,
    "COLUMNS": COLUMNS, "RHS": RHS, "RANGES": RANGES, "BOUNDS": BOUNDS, "ENDATA": ENDATA,
    "QUADOBJ": QUADRATIC, "QUADS": QUADRATIC, "QMATRIX": QUADRATIC, "QSECTION": QUADRATIC,
    "QCMATRIX": QUADRATIC,
}


@cython.final
cdef class Parser:
    """Raises ValueError with the cause; `line` then says where.

    `doubts` lists what was read in a way that the file's author may not have meant.
    """

    cdef readonly Py_ssize_t line
    cdef readonly list doubts
    cdef Builder lp
    cdef Section section
    cdef bint relax_integrality, seen_rows, fixed, integer, dollar_names
    cdef bint has_sense, comment_maximizes, has_later_set, bounds_declare
    cdef bint ended, cut_off  # by ENDATA; and whether entries have come since the last one
    cdef bint second_model
    cdef str column, first_set
    cdef object hessian
    cdef tuple quadratic  # the line, the keyword and any row's name of the latest such section
    cdef object maximize
    cdef object by_pulp_4  # None until a number has shown it
    cdef tuple unsupported  # the line and the name of such a section, while it is empty
    cdef list undeclared  # the line and the name of each column that only BOUNDS has

    def __init__(self, bint relax_integrality, maximize):
        self.relax_integrality, self.maximize = relax_integrality, maximize
        self.lp, self.hessian = Builder(), Hessian()
        self.section = NAME
        self.doubts, self.undeclared = [], []

    def read(self, text):
        for piece in text.lines():
            lines = piece.split("\n")
            unfinished = lines.pop()
            self.read_lines(lines)
        if words := unfinished.split():
            # Half a line would be refused for a misleading reason.
            self.read_lines([unfinished if words[0].upper() == "ENDATA" else ""])
        self.finish(WRITTEN_BY_GLPK.match(text.start) is not None)
        # Older versions of Pyomo list the whole matrix under QUADOBJ.
        return self.hessian.program(self.lp.build(), WRITTEN_BY_PYOMO.match(text.start) is not None)

    cdef int read_lines(self, list lines) except -1:
        cdef str line
        cdef list fields
        for line in lines:
            self.line += 1
            if not line:
                continue
            if line[0] == "*":
                # PuLP states the sense only so.
                self.comment_maximizes |= line[:10].upper() == "*SENSE:MAX"
                continue
            fields = line.split()
            if not fields or fields[0] == "*":
                continue
            if len(fields) == 1 or not line[0].isspace() or not self.seen_rows:
                if self.header(line, fields):
                    continue
            if self.unsupported is not None:
                self.refuse_section()
            elif self.section != ENDATA:
                self.cut_and_store(line, fields)
        return 0

    cdef int finish(self, bint by_glpk) except -1:
        if self.cut_off or not self.ended:
            raise ValueError(
                "the file ends without ENDATA, so it is cut off"
                if self.seen_rows
                else "the file ends before a ROWS section, so it is empty, cut off or not MPS"
            )
        if self.lp.negative_uppers:
            j, self.line = next(iter(self.lp.negative_uppers.items()))
            raise ValueError(
                f"column {quoted(self.lp.col_names[j])} has a negative upper bound and no lower "
                "bound, which some programs read as 0 and some as -inf; add an MI or LO bound"
            )
        if self.undeclared and self.hessian.value:
            curved = {self.lp.col_names[j] for j in {*self.hessian.first, *self.hessian.second}}
            self.undeclared = [found for found in self.undeclared if found[1] not in curved]
        if self.undeclared:
            line, name = self.undeclared[0]
            self.doubts.append(
                f"line {line} bounds column {quoted(name)}{and_others(len(self.undeclared))}, "
                "which COLUMNS does not declare; it is read as an unused variable, "
                "but may be a misspelling"
            )
        if by_glpk and fabs(self.lp.objective_rhs) > 0:
            self.doubts.append(
                f"the objective's constant is read as {self.lp.objective_rhs}, since GLPK wrote "
                "this file; other programs mean and read the opposite sign"
            )
            self.lp.objective_rhs = -self.lp.objective_rhs
        if not self.has_sense and self.comment_maximizes:
            self.take_sense_of_pulp()
        if self.maximize is not None:
            self.lp.maximize = self.maximize
        return 0

    cdef int take_sense_of_pulp(self) except -1:
        """Under the same comment, PuLP 3 writes the costs and PuLP 4 their negatives."""
        self.lp.maximize = True
        if self.by_pulp_4 is None and self.lp.col_names:
            self.doubts.append("the costs are read as they stand, but PuLP 4 would negate them")
        elif self.by_pulp_4 and self.maximize is not None and not self.maximize:
            self.doubts.append(
                "PuLP 4 has negated these costs, so minimising them maximises the model's objective"
            )
        elif self.by_pulp_4:
            self.lp.negate_costs()
            self.hessian.negate()
        return 0

    cdef bint header(self, str line, list fields) except -1:
        """Enter the section that the line names, if it does name one."""
        cdef str word = fields[0].upper()
        if word not in SECTIONS and word not in UNSUPPORTED_SECTIONS:
            return False
        if len(fields) > 1:
            fields = before_comment(without_card_number(line).split() or fields)
        if self.section > ROWS and len(fields) > 2 and word != "CSECTION":
            if not isnan(to_number(fields[len(fields) - 1])):
                return False  # an entry that is not indented, such as "RHS limit 4"
        if word in UNSUPPORTED_SECTIONS:
            self.unsupported = self.line, word
            return True
        self.unsupported = None
        cdef Section section = SECTIONS[word]
        if section == QUADRATIC:
            self.quadratic = self.line, word, " ".join(fields[1:])
        elif self.ended:  # Some programs put the quadratic terms after a first ENDATA.
            self.second_model |= section == ROWS
            if not self.second_model and section not in (NAME, ENDATA):
                self.doubts.append(f"{word} on line {self.line} follows ENDATA, and is ignored")
            self.cut_off &= section != ENDATA
            self.section = ENDATA
            return True
        self.enter(section, word)
        if len(fields) > 1 and section in (OBJSENSE, OBJNAME):
            self.store(fields[1:])
        return True

    cdef int refuse_section(self) except -1:
        """At its first entry, since an empty one does no harm."""
        self.line, word = self.unsupported
        raise unsupported(f"section {word} holds {UNSUPPORTED_SECTIONS[word]}")

    cdef int enter(self, Section section, str word) except -1:
        if section > ROWS and not self.seen_rows:
            raise ValueError(f"{word} comes before any ROWS section")
        if section in (NAME, OBJNAME, ROWS) and self.seen_rows:
            raise ValueError(f"{word} is out of place after the ROWS section")
        if self.section == ROWS and self.lp.objective_name and not self.lp.has_objective:
            raise ValueError(f"OBJNAME is {quoted(self.lp.objective_name)}, which is not an N row")
        self.seen_rows |= section == ROWS
        self.ended |= section == ENDATA
        self.section, self.first_set = section, None
        return 0

    cdef int cut_and_store(self, str line, list fields) except -1:
        if self.fixed:
            fields = self.fixed_cut(line) or fields
        try:
            return self.store(fields)
        except Misread:
            shorter = before_comment(fields)
            if not shorter:
                return 0
            if not self.dollar_names and self.try_store(shorter):
                return 0
            if not line.isascii() and self.try_store(between_plain_spaces(line)):
                return 0
            if self.try_store(self.fixed_cut(line)):
                self.fixed = True
                return 0
            if self.section != BOUNDS or self.bounds_declare:
                raise
        # Only when no cut finds a known column may the line name a new one.
        self.bounds_declare = True
        self.cut_and_store(line, fields)
        self.bounds_declare = False
        return 0

    cdef list fixed_cut(self, str line):
        fields = fixed_fields(line if self.dollar_names else before_fixed_comment(line))
        if fields and self.section == COLUMNS and len(fields) % 2 == 0 and line[:14].isspace():
            # A blank name repeats the one above, and a marker needs none.
            if self.column is not None or keyword(fields[0]) == "MARKER":
                return [self.column or "", *fields]
        return fields

    cdef bint try_store(self, list fields) except -1:
        if not fields:
            return False
        try:
            self.store(fields)
        except Misread:
            return False
        return True

    cdef int store(self, list fields) except -1:
        cdef Py_ssize_t count = len(fields)
        if self.section == COLUMNS and count > 2 and fields[1] not in self.lp.rows:
            if keyword(fields[1]) == "MARKER":
                return self.marker(keyword(fields[2]))
        if self.section == OBJSENSE:
            return self.sense(fields)
        if self.section == OBJNAME:
            self.lp.objective_name = " ".join(fields)
            return 0
        if self.section == NAME:
            raise Misread(
                f"expected NAME or ROWS, as in an MPS file, but found {quoted(' '.join(fields))}"
            )
        if count == 1:
            raise Misread(f"{quoted(fields[0])} is neither a known section nor a whole entry")
        if self.section == ROWS:
            return self.row(fields)
        if self.section == BOUNDS:
            return self.bound(fields)
        if self.section == QUADRATIC:
            return self.products(fields)
        return self.pairs(fields)

    cdef int sense(self, list fields) except -1:
        maximize = SENSES.get(" ".join(fields).upper())
        if maximize is None:
            raise Misread(f"OBJSENSE must be MIN or MAX, not {quoted(' '.join(fields))}")
        if self.has_sense and self.lp.maximize != <bint>maximize:
            raise ValueError("OBJSENSE is given as both MIN and MAX")
        self.lp.maximize, self.has_sense = maximize, True
        return 0

    cdef int row(self, list fields) except -1:
        cdef str kind = fields[0].upper()
        if len(fields) != 2:
            raise Misread(f"expected a row's type and name, but found {len(fields)} fields")
        if kind not in ("N", "L", "G", "E"):
            raise Misread(f"unknown row type {quoted(fields[0])}; the types are N, L, G and E")
        self.dollar_names |= (<str>fields[1]).startswith("$")
        return self.lp.add_row(kind, fields[1])

    cdef int marker(self, str kind) except -1:
        if kind not in ("INTORG", "INTEND"):
            raise ValueError(f"marker {quoted(kind)} is not supported, only INTORG and INTEND")
        self.integer = kind == "INTORG"
        return 0

    cdef int pairs(self, list fields) except -1:
        """A name, which only COLUMNS needs, then one or two pairs of a row and a value."""
        cdef Py_ssize_t count = len(fields), first = count % 2, k
        cdef int[2] rows
        cdef double[2] values
        if count > 5 or (self.section == COLUMNS and not first):
            raise Misread(
                "expected a name and one or two pairs of a row and a value, "
                f"but found {count} fields: {quoted(' '.join(fields))}"
            )
        for k in range(count // 2):
            values[k] = number(fields[first + 2 * k + 1])
            rows[k] = look_up(self.lp.rows, fields[first + 2 * k], "row", "ROWS")
        if self.comment_maximizes and self.by_pulp_4 is None:
            self.by_pulp_4 = is_by_pulp_4(fields[count - 1])
        if self.section != COLUMNS:
            self.choose_set(fields[0] if first else None)
        elif <str>fields[0] != self.column:
            self.column = fields[0]
            if self.integer:
                self.allow_relaxing(self.column, "integer")
            self.lp.add_column(self.column, self.integer)
        for k in range(count // 2):
            if self.section == COLUMNS:
                self.lp.add_entry(rows[k], fields[first + 2 * k], values[k])
            elif self.section == RHS:
                self.lp.set_rhs(rows[k], fields[first + 2 * k], values[k])
            else:
                self.lp.set_range(
                    rows[k], fields[first + 2 * k], values[k], fields[first + 2 * k + 1]
                )
        return 0

    cdef int products(self, list fields) except -1:
        """A column, then one or two pairs of a column and a value."""
        cdef Py_ssize_t count = len(fields), k
        cdef int[2] others
        cdef double[2] values
        if count != 3 and count != 5:
            raise Misread(
                "expected two columns and a value, "
                f"but found {count} fields: {quoted(' '.join(fields))}"
            )
        cdef int j = look_up(self.lp.columns, fields[0], "column", "COLUMNS")
        for k in range(count // 2):
            values[k] = number(fields[2 * k + 2])
            others[k] = look_up(self.lp.columns, fields[2 * k + 1], "column", "COLUMNS")
        self.cut_off = self.ended
        for k in range(count // 2):
            if not isfinite(values[k]):
                raise ValueError(f"a quadratic entry of column {quoted(fields[0])} is infinite")
            if values[k] and self.is_of_objective():
                self.hessian.add(j, others[k], values[k], self.line)
                self.hessian.whole.append(self.quadratic[1] == "QMATRIX")
        return 0

    cdef bint is_of_objective(self) except -1:
        """Whether the quadratic section counts. A further N row is dropped, with its terms."""
        line, word, row = self.quadratic
        if self.second_model:
            raise FaultAt(line, f"section {word} belongs to a second model, after ENDATA")
        if word != "QCMATRIX" and (word != "QSECTION" or not row):
            return True
        i = self.lp.rows.get(row)
        if i is None:
            raise FaultAt(line, f"{word} names {quoted(row)}, which the ROWS section lacks")
        if i >= 0:
            cause = unsupported(f"section {word} holds quadratic terms of row {quoted(row)}")
            raise FaultAt(line, str(cause))
        if i == OBJECTIVE and word == "QCMATRIX":
            raise FaultAt(
                line,
                "QCMATRIX names the objective, where some programs halve it and some do not; "
                "use QMATRIX, which is the P of x'Px / 2",
            )
        return i != IGNORED

    cdef int bound(self, list fields) except -1:
        """A type, perhaps a set's name, a column, and a value that some types may leave out."""
        cdef str kind = fields[0].upper()
        cdef Py_ssize_t count = len(fields), at
        cdef double value = 0
        cdef bint has_value
        if kind in ("UP", "LO", "FX", "LI", "UI", "SC", "SI"):
            if count == 2 or (count == 3 and self.ends_with_column(fields)):
                raise Misread(f"the {kind} bound of {quoted(fields[count - 1])} has no value")
            has_value = True
        elif kind in ("FR", "MI", "PL", "BV"):
            has_value = count > 3 or (
                count == 3 and fields[1] in self.lp.columns and fields[2] not in self.lp.columns
                and not isnan(to_number(fields[2]))
            )
        else:
            raise Misread(f"unknown bound type {quoted(fields[0])}")
        if count > 4:
            raise Misread(f"expected a type, a set, a column and a value, but found {count} fields")
        at = count - 1 - has_value
        if has_value:
            value = number(fields[at + 1])
        if self.bounds_declare:
            self.declare(fields[at])
        cdef int j = look_up(self.lp.columns, fields[at], "column", "COLUMNS")
        if kind in ("BV", "LI", "UI"):
            self.allow_relaxing(fields[at], "integer")
        elif kind in ("SC", "SI"):
            self.allow_relaxing(fields[at], "semi-continuous")
        self.choose_set(fields[1] if at == 2 else None)
        return self.lp.set_bound(j, kind, value, self.line)

    cdef int declare(self, str name) except -1:
        """OR-Tools lists a variable without coefficients only under BOUNDS."""
        if name == self.first_set:
            raise Misread(f"the bound names its set, {quoted(name)}, but no column")
        self.undeclared.append((self.line, name))
        self.column = None
        return self.lp.add_column(name, False)

    cdef int choose_set(self, str name) except -1:
        if self.first_set is None:
            self.first_set = name
        self.lp.later_set = name is not None and name != self.first_set
        if self.lp.later_set and not self.has_later_set:
            self.has_later_set = True
            self.doubts.append(
                f"line {self.line} begins a second set, {quoted(name)}; the sets are merged, and "
                "where they disagree the earlier entry holds"
            )
        return 0

    cdef bint ends_with_column(self, list fields) except -1:
        return fields[2] in self.lp.columns and fields[1] not in self.lp.columns

    cdef int allow_relaxing(self, str column, str kind) except -1:
        if not self.relax_integrality:
            raise not_continuous(column, kind)
        return 0


cdef str keyword(str field):
    return field.strip("'\"").upper()


cdef int look_up(dict names, str name, str what, str section) except? -3:
    index = names.get(name)
    if index is None:
        raise Misread(f"unknown {what} {quoted(name)}: the {section} section does not declare it")
    return index


cdef double number(str field) except? -1:
    cdef double value = to_number(field)
    if isnan(value):
        raise Misread(f"expected a number, but found {quoted(field)}")
    return value


cdef double to_number(str field) except? -1:
    """NaN for what is not a number. Fortran's exponent, as in 1D+3, is read."""
    cdef Py_UCS4 character
    for character in field:
        if character == "_":  # Python would read 1_0 as ten
            return NAN
        if character in "dD":
            field = field.lower().replace("d", "e")
            break
    try:
        return PyFloat_FromString(field)
    except ValueError:
        return NAN
