"""What both simplex methods do about a pivot that is small or in doubt."""

from libc.math cimport fabs

from ._tableau cimport Tableau

cdef extern from *:
    const double SMALL_PIVOT "1e-6"  # other choices go first
    const double SOUND "1e-7"  # the relative error of a pivot that calls for a new LU,
    const double TOLERABLE "1e-3"  # and that which is borne if there is no other way
    const double CLEAR "0.01"  # of a perturbation: what is this far from a tie needs none

cdef enum:
    STALL = 50  # steps in a row of no length, after which the perturbation is renewed


cdef enum Ruling:
    TAKE
    POSTPONE
    REFACTOR
    GIVE_UP


cdef inline Ruling rule_on(Tableau t, int position, double pivot, bint is_last_resort,
                           double *sound) noexcept nogil:
    """The LU must hold the entering spike. `sound` gets the value to pivot on."""
    cdef bint is_fresh = t.lu.updates == 0
    if fabs(pivot) < SMALL_PIVOT and not is_last_resort:
        return POSTPONE
    sound[0] = t.sound_pivot(position, pivot, TOLERABLE if is_fresh and is_last_resort else SOUND)
    if sound[0] != 0:
        return TAKE
    if not is_fresh:
        return REFACTOR
    return GIVE_UP if is_last_resort else POSTPONE
