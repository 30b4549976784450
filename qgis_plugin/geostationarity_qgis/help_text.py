"""An algorithm's help: the panel beside its dialog, and the page behind its Help button."""

from __future__ import annotations

import inspect
from html import escape
from pathlib import Path

from qgis.core import QgsProcessingAlgorithm, QgsProcessingParameterDefinition, QgsProcessingUtils

_ADVANCED = QgsProcessingParameterDefinition.Flag.FlagAdvanced


def paragraphs(algorithm: QgsProcessingAlgorithm) -> list[str]:
    return [" ".join(text.split()) for text in inspect.getdoc(algorithm).split("\n\n")]


def panel(algorithm: QgsProcessingAlgorithm) -> str:
    """QGIS makes a paragraph of each line."""
    main = [each for each in algorithm.parameterDefinitions() if not each.flags() & _ADVANCED]
    lines = [escape(text, quote=False) for text in paragraphs(algorithm)]
    return "\n".join([*lines, *(_entry(each) for each in main if each.help())])


def page(algorithm: QgsProcessingAlgorithm) -> str:
    """The address of a file in QGIS's temporary folder, so that help needs no internet."""
    title = escape(algorithm.displayName())
    parts = [
        f'<!doctype html><meta charset="utf-8"><title>{title}</title>',
        '<body style="font-family: sans-serif; max-width: 45em; margin: 2em auto">',
        f"<h1>{title}</h1>",
        *(f"<p>{escape(text)}</p>" for text in paragraphs(algorithm)),
    ]
    for heading, is_advanced in (("Parameters", False), ("Advanced parameters", True)):
        parts.append(f"<h2>{heading}</h2>")
        parts += [
            f"<p>{_entry(each)} <code>{each.name()}</code></p>"
            for each in algorithm.parameterDefinitions()
            if bool(each.flags() & _ADVANCED) == is_advanced
        ]
    path = Path(QgsProcessingUtils.tempFolder(), f"geostationarity-{algorithm.name()}.html")
    try:
        path.write_text("\n".join(parts), encoding="utf-8")
    except OSError:
        return ""  # the dialog then has no button
    return path.absolute().as_uri()


def _entry(parameter: QgsProcessingParameterDefinition) -> str:
    label, text = (
        escape(each, quote=False) for each in (parameter.description(), parameter.help())
    )
    return f"<b>{label}.</b> {text}"
