"""What models and scripts can depend on."""

from qgis.core import QgsApplication


def names():
    found = []
    for algorithm in (
        QgsApplication.processingRegistry().providerById("geostationarity").algorithms()
    ):
        name = algorithm.name()
        for parameter in algorithm.parameterDefinitions():
            found.append(f"{name} takes {parameter.name()}")
            choices = enumerate(parameter.options()) if parameter.type() == "enum" else []
            found += [f"{name} takes {parameter.name()} {at} = {choice}" for at, choice in choices]
        found += [f"{name} gives {output.name()}" for output in algorithm.outputDefinitions()]
    return found
