from evosim.cli import options
from evosim.cli.output import report


def command(
    scenario: options.ScenarioName,
    settings: options.Settings = None,
    as_json: options.AsJson = False,
) -> None:
    """Say what the map predicts: the resident's cycle, and each invader's prospects."""
    loaded = options.load_scenario(scenario, settings)

    from evosim.predictions.predict import predict

    result = predict(loaded)
    report(result.story(), result.summary, None, as_json=as_json)
