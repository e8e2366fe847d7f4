"""The page's peer: the same engine and charts, behind an ordinary callback that returns figures."""

import sys

import plotly.graph_objects as go
from dash import Dash, Input, Output, dcc, html
from flask import Flask

import observers
from callbacks.findings import picture_of
from callbacks.serving import serve
from layouts.theme import LIGHT
from layouts.views import VIEWS
from layouts.views.base import Subject
from observers.analysis.faults import faults
from observers.scenario.experiment import Experiment
from observers.simulation.simulate import finish
from observers.simulation.study import Simulation


def figures(view: str, sensor: float) -> list[go.Figure]:
    experiment = Experiment.of(observers.load("pendulum").replace({"noise.sensor": sensor}))
    subject = Subject(experiment, LIGHT, {"view": view})
    result = finish(Simulation(experiment, VIEWS[view].kept_paths(subject)))
    picture = picture_of(subject, result, faults(subject.experiment.setup))
    return [go.Figure(figure) for figure in picture.figures.values()]


def application() -> Flask:
    view, dashboard = sys.argv[1], Dash(__name__, update_title=None)
    style = {"height": 190, "width": 370, "display": "inline-block"}
    graphs = [dcc.Graph(id=f"chart-{k}", style=style) for k in range(len(figures(view, 2)))]
    dashboard.layout = html.Div([dcc.Slider(1, 9, 0.1, value=2, id="sensor"), *graphs])
    outputs = [Output(graph, "figure") for graph in graphs]
    dashboard.callback(outputs, Input("sensor", "value"))(lambda sensor: figures(view, sensor))
    dashboard.server.add_url_rule("/healthz", view_func=lambda: "ok")
    return dashboard.server


if __name__ == "__main__":
    serve(application, "127.0.0.1", 0, 1)
