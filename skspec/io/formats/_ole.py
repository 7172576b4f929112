"""OLE compound files, in which Shimadzu and JASCO keep named streams."""

import io

from skspec._checks import import_extra
from skspec.io._open import Source
from skspec.io.formats._binary import Bytes, damaged


def read_streams(source: Source, kind: str) -> dict[str, Bytes]:
    """Return every stream by its path."""
    olefile = import_extra("olefile", f"Reading {kind}")
    file = Bytes(source.content, kind)
    # olefile follows declared counts and sizes, even round a chain of sectors that loops.
    shift, small_shift, n_tables, n_small_tables, n_lists = file.fields(30, "2H10xI16xI4xI")
    file.require(shift in (9, 12) and small_shift == 6, "its sectors have no valid size")
    file.part(0, max(n_tables, n_small_tables, n_lists) << shift)
    try:
        with olefile.OleFileIO(io.BytesIO(source.content)) as ole:
            sizes = {"/".join(path): ole.get_size(path) for path in ole.listdir()}
            fits = max(ole.root.size, sum(sizes.values())) <= len(file)
            streams = {path: ole.openstream(path).read() for path in sizes if fits}
    except Exception as error:  # olefile passes on whatever its parsers raise
        raise damaged(kind, "its directory cannot be read") from error
    whole = fits and all(len(streams[path]) == size for path, size in sizes.items())
    file.require(whole, "it declares more data than it holds")
    return {path: Bytes(content, kind) for path, content in streams.items()}
