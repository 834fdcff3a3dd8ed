"""A sensitivity report for a workshop's weekly plan: prices, and how far each one holds.

The plot shows the margins that leave the plan as it is, and the profit as one resource varies.
That curve takes one re-solve for each of its pieces: a range tells where the next one begins.
"""

import argparse
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

import dfipm_backend as dfipm

# Each product's margin, and the most that can be sold.
PRODUCTS = {
    "chairs": (45, 200),
    "tables": (130, 60),
    "desks": (150, 45),
    "shelves": (52, 120),
    "wardrobes": (210, 30),
}
# Each resource's supply, and what one of each product takes.
RESOURCES = {
    "timber": (1500, [3, 12, 10, 6, 22]),
    "carpentry": (640, [2, 4, 6, 1.5, 8]),
    "finishing": (330, [1, 2, 3.5, 0.8, 5]),
    "storage": (900, [1, 4, 4, 2, 9]),
}
NUDGE = 1e-3  # how far past the end of a range the next piece is looked for


def plan():
    margins, markets = zip(*PRODUCTS.values(), strict=True)
    supplies, uses = zip(*RESOURCES.values(), strict=True)
    return dfipm.LinearProgram(
        margins,
        uses,
        row_upper=supplies,
        col_upper=markets,
        maximize=True,
        row_names=RESOURCES,
        col_names=PRODUCTS,
    )


def report(lp, result, ranges):
    def table(titles, names, *columns):
        print(f"\n{titles[0]:<10}" + "".join(f"{title:>14}" for title in titles[1:]))
        for name, numbers in zip(names, np.column_stack(columns) + 0.0, strict=True):
            print(f"{name:<10}" + "".join(f"{number:14.2f}" for number in numbers))

    print(f"Profit {result.objective:,.2f}")
    titles = "product", "make", "reduced cost", "margin", "same plan from", "to"
    table(titles, lp.col_names, result.x, result.z, lp.c, ranges.costs)
    titles = "resource", "used", "price", "supply", "holds from", "to"
    table(titles, lp.row_names, lp.A @ result.x, result.y, lp.row_upper, ranges.rows)


def profit_curve(lp, i, result):
    """The corners (supply, profit) as row i's supply grows from nothing until it is slack."""
    corners, supply = [], 0.0
    while supply < np.inf:
        sides = lp.row_upper.copy()
        sides[i] = supply + NUDGE
        changed = replace(lp, row_upper=sides)
        result = dfipm.solve(changed, start=result)
        corners.append((supply, result.objective - NUDGE * result.y[i]))
        supply = dfipm.ranging(changed, result).rows[i, 1]
    return np.array(corners)


def plot_margins(axes, lp, result, ranges):
    change = 100 * (ranges.costs / lp.c[:, None] - 1)
    reach = 1.2 * abs(change[np.isfinite(change)]).max()
    low, high = change.clip(-reach, reach).T
    names = [f"{name} ({x:.0f})" for name, x in zip(lp.col_names, result.x + 0.0, strict=True)]
    axes.barh(names, high - low, 0.5, low, color="tab:blue", alpha=0.35)
    for j, end in zip(*np.nonzero(np.isfinite(change)), strict=True):
        label, side = f" {ranges.costs[j, end]:.1f} ", ("right", "left")[end]
        axes.text(change[j, end], j, label, ha=side, va="center")
    axes.axvline(0, color="k", linewidth=1)
    axes.invert_yaxis()
    axes.set(xlim=(-reach, reach), xlabel="change in the margin, %", ylabel="product (made)")
    axes.set_title("Margins that leave the plan as it is")


def plot_profit(axes, lp, result, ranges, i, corners):
    name, last = lp.row_names[i], 1.15 * max(corners[-1, 0], lp.row_upper[i])
    axes.plot(*np.vstack([corners, [last, corners[-1, 1]]]).T, "o-", markevery=slice(-1), ms=4)
    label = f"where a unit is worth {result.y[i] + 0.0:.2f}"
    axes.axvspan(*ranges.rows[i].clip(0, last), alpha=0.15, label=label)
    axes.plot(lp.row_upper[i], result.objective, "kD", label="this week")
    axes.set(xlim=(0, last), ylim=(0, None), xlabel=f"supply of {name}", ylabel="profit")
    axes.set_title(f"Profit as {name} varies")
    axes.legend(loc="lower right")


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--resource", choices=RESOURCES, default="carpentry")
    parser.add_argument("--plot", default="sensitivity.png")
    options = parser.parse_args(arguments)
    lp = plan()
    result = dfipm.solve(lp, crossover=True)
    ranges = dfipm.ranging(lp, result)
    report(lp, result, ranges)

    i = lp.row_names.index(options.resource)
    corners = profit_curve(lp, i, result)
    figure = Figure(figsize=(11, 4.2), layout="constrained")
    left, right = figure.subplots(1, 2)
    plot_margins(left, lp, result, ranges)
    plot_profit(right, lp, result, ranges, i, corners)
    figure.savefig(options.plot)
    print(f"\nWrote {options.plot}")
    return lp, corners


if __name__ == "__main__":
    main()
