"""Made-up brood tables."""

import io

import numpy as np
import openpyxl
import pandas as pd

HEADER = ["River", "Brood Year", "Escapement", "1.2", "1.3", "2.2"]
ROWS = [
    ["Rivière Noire", 1990, 1250.5, 4100, 2200, 310],
    ["Rivière Noire", 1991, 48200, 61000, 12500, 0],
    ["Rivière Noire", 1992, 1320400.25, 900100, 75000, 1200],
    ["Rivière Noire", 1993, None, 5000, 800, 40],
    ["Rivière Noire", 1994, 760, 3900, 1000, 95],
    ["Rivière Noire", 1995, 22000, 70400, 9100, 2050],
    ["Rivière Noire", 1996, 310000, 505000, None, None],
]


def text(rows=ROWS, header=HEADER, *, separator=",", number=str, missing="NA", end="\n"):
    def field(column, value):
        if value is None:
            return missing
        written = number(value) if column > 1 and not isinstance(value, str) else str(value)
        return f'"{written}"' if separator in written else written

    lines = (separator.join(field(*cell) for cell in enumerate(row)) for row in [header, *rows])
    return end.join(lines) + end


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def broods(alpha=1.5, b=(1e-5,), sigma=0.3, n=40, ages=None, seed=1):
    """Recruits drawn from the regression's own equation, for spawners drawn at random."""
    rng = np.random.default_rng(seed)
    spawners = rng.uniform(5e3, 2e5, n + len(b) - 1).round()
    crowding = np.convolve(spawners, b, "valid")
    spawners = spawners[len(b) - 1 :]
    recruits = spawners * np.exp(alpha - crowding + rng.normal(0, sigma, n))
    by_age = {f"age{age}": share * recruits for age, share in (ages or {4: 0.9, 5: 0.1}).items()}
    return pd.DataFrame({"year": 1950 + np.arange(n), "spawners": spawners, **by_age})


def recruits_of(table):
    return table.filter(like="age").sum(axis=1, skipna=False).to_numpy()
