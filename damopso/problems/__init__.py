"""Test problems with known fronts, for trying the optimizer and comparing it with others.

All objectives are minimized.

======================  ==========  ==========================================================
Names                   Objectives  Source
======================  ==========  ==========================================================
zdt1 to zdt4, zdt6      2           Zitzler, Deb and Thiele (2000)
dtlz1 to dtlz7          any (3)     Deb, Thiele, Laumanns and Zitzler (2005)
wfg1 to wfg9            any (2)     Huband, Hingston, Barone and While (2006)
uf1 to uf10             2 or 3      The CEC 2009 competition (Zhang and others, 2008)
four_bar_truss, ...     2 or 3      Engineering designs of Tanabe and Ishibuchi's RE suite (2020)
======================  ==========  ==========================================================
"""

from ._dtlz import DTLZ
from ._engineering import Engineering
from ._problem import Problem
from ._uf import UF
from ._wfg import WFG
from ._zdt import ZDT

__all__ = ["Problem", "get", "names"]

_FAMILIES = (ZDT, DTLZ, WFG, UF, Engineering)


def names() -> list[str]:
    """Return the names that `get` accepts.

    Examples
    --------
    >>> from damopso import problems
    >>> problems.names()[:3]
    ['zdt1', 'zdt2', 'zdt3']
    """
    return [name for family in _FAMILIES for name in family._NAMES]


def get(
    name: str,
    *,
    n_variables: int | None = None,
    n_objectives: int | None = None,
    shift: int | None = None,
    rotation: int | None = None,
) -> Problem:
    """Return a test problem.

    Parameters
    ----------
    name : str
        One of `names`, in any letter case.
    n_variables : int, optional
        The customary number by default. The engineering designs have a fixed one.
    n_objectives : int, optional
        DTLZ (3 by default) and WFG (2) take any number from 2.
    shift : int, optional
        ZDT and DTLZ have their optimum on a bound or at the centre, where a clipped step lands
        by luck. This seed moves it to a random interior point. The front stays the same.
    rotation : int, optional
        For ZDT and DTLZ, in place of `shift`: the seed of a rotation of all the variables about
        a random interior point, so that none can be optimized alone. The front stays the same.

    Returns
    -------
    Problem

    Examples
    --------
    >>> from damopso import problems
    >>> problem = problems.get("dtlz2", n_objectives=5, shift=1)
    >>> problem.name, problem.n_variables
    ('dtlz2-m5-shift1', 14)
    """
    if not isinstance(name, str):
        raise TypeError(f"name must be a string, got {name!r}")
    key = name.lower()
    for family in _FAMILIES:
        if key in family._NAMES:
            return family(key, n_variables, n_objectives, shift, rotation)
    raise ValueError(f"name must be one of {', '.join(names())}; got {name!r}")
