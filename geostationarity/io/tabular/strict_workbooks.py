"""Give openpyxl a Strict Open XML workbook under the ordinary format's namespaces."""

import io
import re
import zipfile
from typing import BinaryIO

_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")
_ORDINARY = rb"http://schemas.openxmlformats.org/\1/2006/"


def as_ordinary(file: BinaryIO) -> BinaryIO:
    """``file`` itself, unless it is strict."""
    with zipfile.ZipFile(file) as archive:
        names = archive.namelist()
        if "_rels/.rels" not in names or not _STRICT.search(archive.read("_rels/.rels")):
            return file
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as ordinary:
            for name in names:
                ordinary.writestr(name, _STRICT.sub(_ORDINARY, archive.read(name)))
    return copy
