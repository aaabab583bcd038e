from pathlib import Path
from typing import Annotated, Any

import typer

from evosim.cli import options
from evosim.cli.output import progress_bar
from evosim.cli.saving import Output


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def fit_command(
    table: Annotated[
        str,
        typer.Argument(metavar="FILE", help="A CSV, TSV, Excel or .ods file, or simulated_broods."),
    ],
    stock: Annotated[str | None, _option("NAME", "The stock, if there are several.")] = None,
    all_stocks: Annotated[bool, typer.Option("--all", help="Fit each into one table.")] = False,
    model: Annotated[str, _option("NAME", "ricker or larkin.")] = "ricker",
    years: Annotated[str | None, _option("FIRST:LAST", "Use only these brood years.")] = None,
    unit: Annotated[str | None, _option("NAME", "fish, thousands or millions.")] = None,
    age: Annotated[int | None, _option("N", "The age at return, if the table has none.")] = None,
    year_column: Annotated[str | None, _option("COLUMN", "The brood years.")] = None,
    stock_column: Annotated[str | None, _option("COLUMN", "The names of the stocks.")] = None,
    spawners: Annotated[str | None, _option("COLUMN", "The spawners.")] = None,
    recruits: Annotated[
        list[str] | None,
        _option("COLUMN", "The recruits. Several, with commas or by repeating it, are added up."),
    ] = None,
    decimal: Annotated[str | None, _option("MARK", "The decimal mark: point or comma.")] = None,
    by: Annotated[
        str | None,
        _option("YEAR", "brood or return: the year in whose row a fish is counted, if unclear."),
    ] = None,
    out: options.Out = None,
    force: options.Force = False,
    no_figure: options.NoFigure = False,
    as_json: options.AsJson = False,
) -> None:
    """Fit a table of spawners and recruits, and write a scenario that runs."""
    from evosim.fitting.fits import fit

    with progress_bar("stocks") as progress:
        result = fit(
            table,
            stock=stock,
            all_stocks=all_stocks,
            model=model,
            years=years,
            unit=unit,
            age=age,
            year_column=year_column,
            stock_column=stock_column,
            spawners=spawners,
            recruits=recruits,
            decimal=decimal,
            by=by,
            progress=progress,
        )
    name = f"{result.summary.get('stock', Path(table).stem)[:50]}-fit"
    Output(out, force, no_figure, as_json).save(result, name)
