"""The commands for real stocks."""

from pathlib import Path
from typing import Annotated

import typer

from evosim.cli import options
from evosim.cli.output import progress_bar
from evosim.cli.saving import Output


def _option(metavar: str, text: str) -> object:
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
    female_share: Annotated[
        float | None,
        _option("X", "The share of spawners that are effective females. Default: the table's."),
    ] = None,
    bias_correct: Annotated[
        bool,
        typer.Option(
            "--bias-correct", help="Add half the residuals' variance to alpha for reference points."
        ),
    ] = False,
    bayes: Annotated[
        bool, typer.Option("--bayes", help="Give a posterior. Needs the extra 'bayes'.")
    ] = False,
    spawner_cv: Annotated[
        str | None, _option("X", "With --bayes: the CV of the spawner counts, or its column.")
    ] = None,
    catch_cv: Annotated[str | None, _option("X", "Likewise for the catch.")] = None,
    trend: Annotated[
        bool, typer.Option("--trend", help="With --bayes: let alpha follow a random walk.")
    ] = False,
    priors: Annotated[
        list[str] | None,
        typer.Option(
            "--prior",
            metavar="NAME=MEAN,SD",
            help="Of alpha, b, sigma, autocorrelation or trend. Repeatable.",
        ),
    ] = None,
    seed: options.Seed = None,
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
            female_share=female_share,
            bias_correct=bias_correct,
            bayes=bayes,
            spawner_cv=spawner_cv,
            catch_cv=catch_cv,
            trend=trend,
            priors=dict(each.partition("=")[::2] for each in priors or []),
            seed=seed,
            progress=progress,
        )
    name = f"{str(result.summary.get('stock', Path(table).stem))[:50]}-fit"
    Output(out, force, no_figure, as_json).save(result, name)


def project_command(
    folder: Annotated[str, typer.Argument(metavar="FOLDER", help="One that evosim fit wrote.")],
    years: Annotated[int, _option("N", "How many, after the last count of spawners.")] = 20,
    sweeps: options.Sweeps = None,
    points: options.Points = None,
    settings: options.Settings = None,
    replicates: Annotated[int, _option("N", "How many futures each rule meets.")] = 4000,
    below: Annotated[
        float | None, _option("N", "The spawners that no year should fall below. Default: Sgen.")
    ] = None,
    fixed: Annotated[
        bool, typer.Option("--fixed", help="Use the best estimates in every future.")
    ] = False,
    seed: options.Seed = None,
    out: options.Out = None,
    force: options.Force = False,
    no_figure: options.NoFigure = False,
    as_json: options.AsJson = False,
) -> None:
    """Project a fitted stock under each fishing rule, and give a table to decide by."""
    from evosim.scenario.overrides import parse_settings

    sweep, changes = options.read_sweep(sweeps, points), parse_settings(settings or [])

    from evosim.projections.project import project

    with progress_bar("rules") as progress:
        result = project(
            folder,
            years,
            sweep=sweep,
            changes=changes,
            replicates=replicates,
            below=below,
            fixed=fixed,
            seed=seed,
            progress=progress,
        )
    Output(out, force, no_figure, as_json).save(result, f"{result.summary['stock'][:50]}-project")
