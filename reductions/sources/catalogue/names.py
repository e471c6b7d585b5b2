"""The items whose fingerprint depends on what came before them."""

import hashlib
from collections.abc import Hashable

from reductions.sources.items.values import Unpadded

_LOST, _SEVERAL = 0, -1


class Names:
    def __init__(self) -> None:
        self._serials: dict[Hashable, int] = {}
        #: By the digest of bytes less their trailing NULs: how many they had, or one of the two marks.
        self._endings: dict[bytes, int] = {}

    def serial(self, item: Hashable, enrol: bool) -> int:
        """A number for an object that only ``==`` can tell from others, or −1. The object is kept."""
        return self._serials.setdefault(item, len(self._serials)) if enrol else self._serials.get(item, -1)

    def spelling(self, item: bytes, enrol: bool) -> bytes:
        """The same bytes as first spelt, where one spelling lost its trailing NULs in an ``S`` array."""
        stem = item.rstrip(b"\0")
        lossy, digest = isinstance(item, Unpadded), hashlib.blake2b(stem, digest_size=16).digest()
        ending = _LOST if lossy else len(item) - len(stem)
        known = self._endings.get(digest, ending)
        if known == _SEVERAL and lossy:
            raise ValueError(
                f"the item {stem!r} comes from an array of dtype S, which drops trailing NULs, and several "
                "items differ from it by those alone: use a list of bytes, or dtype V"
            )
        if known == _LOST or lossy:
            item = stem + bytes(known)
        elif known != ending:
            known = _SEVERAL
        if enrol:
            self._endings[digest] = known
        return item
