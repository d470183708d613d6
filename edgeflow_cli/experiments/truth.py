"""The network of an experiment, with the true flow that its estimates are scored against."""

from dataclasses import replace

from edgeflow_cli.datasets.networks import load
from edgeflow_cli.datasets.synthetic import synthetic_flow
from edgeflow_cli.experiments.config import Config
from edgeflow_cli.jobs.surveying.inputs import Inputs
from edgeflow_cli.model.survey import Survey


def load_network(config: Config) -> Survey:
    if config.dataset:
        survey = load(config.dataset)
    else:
        survey = Inputs(config.data_file, **config.reading.model_dump()).load()
    return replace(survey, inputs={**config.inputs, **survey.inputs})


def load_truth(config: Config) -> Survey:
    survey = load_network(config)
    if config.synthetic:
        flow, _ = synthetic_flow(survey.network, **config.synthetic.model_dump(), seed=config.seed)
        return survey.with_flow(flow)
    survey.complete_flow(
        "An experiment needs the true flow on every edge. Add a `synthetic:` section to the "
        "config, or use `edgeflow evaluate` on partial readings."
    )
    return survey
