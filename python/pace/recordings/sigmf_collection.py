"""Reads the recordings of a SigMF collection as antennas."""

# NumPy 1.21 cannot evaluate np.dtype[Any].
from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import zip_longest
from pathlib import PurePath
from typing import IO, Any

import numpy as np

from ..checks import Array
from ..diagnostics import Diagnostic
from . import sigmf_input
from .archives import Member
from .sigmf_input import COLLECTION, META
from .signal import MOST_ANTENNAS
from .source import Recording, Source, beside, pieces_of, stream_of

# It lists little more than names and hashes, and this is room for thousands.
_MOST_BYTES = 1 << 20
_UNALIGNED = "unaligned_recordings"


def read_collection(source: Source, dtype: np.dtype[Any] | None) -> Recording:
    paths = []
    for name in _metadata_names(source.file, source):
        # The specification has them beside it, but the sigmf package also writes folders.
        places = [source.path.parent / name.name]
        if not name.is_absolute() and ".." not in name.parts:
            places.insert(0, source.path.parent / name)
        if not (path := next(filter(None, (beside(each, each.name) for each in places)), None)):
            raise ValueError(f"{source.path} lists {str(name)!r}; put that recording beside it")
        paths.append(path)
    _check_distinct(source, paths)
    return _joined(source, [sigmf_input.read_pair(source.open(each), dtype) for each in paths])


def read_archive(
    source: Source, members: dict[str, Member], dtype: np.dtype[Any] | None
) -> Recording:
    """Of one recording, or of several with their collection."""
    metas = [name for name in members if name.lower().endswith(META)]
    collections = [name for name in members if name.lower().endswith(COLLECTION)]
    if len(metas) == 1:
        return sigmf_input.read_member(source, members, metas[0], dtype)
    if len(collections) != 1:
        raise ValueError(
            f"{source.path} holds {len(metas)} SigMF recordings; unpack it and name a file"
        )
    chosen = []
    for name in _metadata_names(stream_of(members[collections[0]].pieces()), source):
        found = [each for each in metas if PurePath(each).name.lower() == name.name.lower()]
        if len(found) != 1:
            raise ValueError(
                f"{source.path} holds {name.name!r} {len(found)} times; unpack it and name a file"
            )
        chosen += found
    _check_distinct(source, chosen)
    return _joined(source, [sigmf_input.read_member(source, members, e, dtype) for e in chosen])


def _metadata_names(file: IO[bytes], source: Source) -> list[PurePath]:
    path = source.path
    if len(data := b"".join(pieces_of(file, _MOST_BYTES + 1))) > _MOST_BYTES:
        raise ValueError(f"{path} is a collection of over {_MOST_BYTES >> 20} MiB; name one file")
    try:
        streams = sigmf_input.parse_json(data, path)["collection"]["core:streams"]
        # Each is an object, or of old a pair of name and hash.
        names = [each[0 if isinstance(each, list) else "name"] for each in streams]
        paths = [PurePath(each.replace("\\", "/").removesuffix(META) + META) for each in names]
    except (TypeError, LookupError, AttributeError, RecursionError):
        raise ValueError(
            f"{path} is no SigMF collection; it needs a 'collection' object with 'core:streams'"
        ) from None
    if not 1 <= len(paths) <= MOST_ANTENNAS:
        raise ValueError(
            f"{path} lists {len(paths)} recordings; list 1 to {MOST_ANTENNAS}, or name one of them"
        )
    return paths


def _check_distinct(source: Source, listed: list[Any]) -> None:
    if len(set(listed)) < len(listed):
        raise ValueError(f"{source.path} lists a recording twice; list each antenna's once")


def _joined(source: Source, parts: list[Recording]) -> Recording:
    """A collection may hold any recordings that are related, but antennas hear the same band."""
    path = source.path

    def stated(field: str) -> list[Any]:
        values = [getattr(each, field) for each in parts if getattr(each, field) is not None]
        return [each for place, each in enumerate(values) if each not in values[:place]]

    rates, frequencies = stated("sample_rate"), stated("frequency")
    retunes = {each.retunes for each in parts if each.frequency or each.retunes}
    if len(rates) > 1 or len(frequencies) > 1 or len(retunes) > 1:
        raise ValueError(
            f"the recordings of {path} differ in {'sample rate' if rates[1:] else 'frequency'}, "
            "so they are not the antennas of one receiver; name one of them"
        )
    if (antennas := sum(each.antennas for each in parts)) > MOST_ANTENNAS:
        raise ValueError(
            f"the recordings of {path} have {antennas} channels; list up to {MOST_ANTENNAS}"
        )
    if len(stated("start_time")) > 1:
        sentence = (
            f"The recordings of {path} began at different times, but were read as antennas that "
            "began together. If they did not, name one of them."
        )
        source.warnings.append(Diagnostic(_UNALIGNED, sentence))
    return replace(
        parts[0],
        chunks=_side_by_side(source, parts),
        length=min(stated("length"), default=None),
        sample_rate=next(iter(rates), None),
        frequency=next(iter(frequencies), None),
        antennas=antennas,
        retunes=next(iter(retunes), ()),
    )


def _side_by_side(source: Source, parts: list[Recording]) -> Iterator[Array]:
    """Every reader's chunks are equally long, but for its last."""
    samples = 0
    for chunks in zip_longest(*(each.chunks for each in parts), fillvalue=np.zeros(0)):
        lengths = {each.shape[-1] for each in chunks}
        samples += (count := min(lengths))
        if len(lengths) > 1:
            sentence = (
                f"The recordings of {source.path} differ in length, and only the first {samples} "
                "samples of each were read."
            )
            source.warnings.append(Diagnostic(_UNALIGNED, sentence))
        if count:
            cut = [each[..., :count] for each in chunks]
            yield np.vstack(cut) if len(cut) > 1 else cut[0]
        if len(lengths) > 1:
            return
