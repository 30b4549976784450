"""The QGIS Processing provider. It imports only `qgis` and the standard library.

QGIS's GEOS and PROJ clash with those in the library's dependencies, so the library runs in a
child process. The plugin itself must run on QGIS's Python, which can be as old as 3.8.
"""


def classFactory(iface: object) -> object:
    from geostationarity_qgis.plugin import Plugin

    return Plugin(iface)
