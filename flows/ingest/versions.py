"""Which versions of which files a campaign's rows should come from, given its ledger, the disk and the settings."""

from dataclasses import dataclass
from functools import cached_property

from ...schemas.campaigns import Campaign, of_settings
from ...schemas.ledger import Holdings, SavedRows, Stored, Version, version_name
from ...schemas.tables.raw import VersionRecord
from .scan import RawFile, would_match

Key = tuple[int, str]  # A source's number and a path.
STALE = (
    "its bytes were never archived, so its rows stand as they were read under earlier settings. "
    "Put the file back to read it again, or remove its rows with `sunrig withdraw`."
)


@dataclass(frozen=True, kw_only=True)
class Wanted:
    """One version, for one source. A chain of them holds the versions of one file, oldest first."""

    source: int
    file: str
    name: str  # Its `path` in the tables.
    sequence: int
    raw: Stored
    fingerprint: str
    on_disk: RawFile | None = None
    renamed: bool = False
    saved: SavedRows | None = None  # If only its rows are left.
    stale: bool = False

    @property
    def key(self) -> Key:
        return self.source, self.name

    def was_read_as(self, it: VersionRecord | None) -> bool:
        """Whether reading it again would give what that record stands for."""
        if it is None or (it.sha256, it.sequence, it.fingerprint) != (self.raw.sha256, self.sequence, self.fingerprint):
            return False
        return (it.status == "stale") == self.stale and (it.superseded == "renamed") == self.renamed


Chains = dict[Key, list[Wanted]]


@dataclass(kw_only=True)
class Situation:
    campaign: Campaign
    holdings: Holdings
    matched: dict[Key, RawFile]  # On disk, withdrawn files included.
    unmatched: set[str]  # The ledger's paths that are on disk, but that no source takes.
    withdrawn: dict[str, str]  # The reason, by path or hash.

    @cached_property
    def fingerprints(self) -> dict[int, str]:
        sources = enumerate(self.campaign.test.sources, 1)
        return {number: self.campaign.reading_fingerprint(source) for number, source in sources}

    def reason_withdrawn(self, path: str, sha256: str) -> str | None:
        return self.withdrawn.get(path) or self.withdrawn.get(sha256)

    def gone(self) -> list[str]:
        present = {path for _, path in self.matched} | self.unmatched
        return [path for path in self.holdings.files if path not in present and path not in self.withdrawn]

    def sources_of_gone(self, path: str) -> list[int]:
        """A campaign's only source keeps a vanished file even if its pattern has moved on to another folder."""
        sources = self.campaign.test.sources
        claiming = [n for n, source in enumerate(sources, 1) if would_match(self.campaign.name, source.files, path)]
        return [1] if len(sources) == 1 and path not in self.holdings.let_go else claiming

    def chains(self) -> Chains:
        keys = [*self.matched, *((number, path) for path in self.gone() for number in self.sources_of_gone(path))]
        found = {key: self._chain(key) for key in sorted(keys) if key[1] not in self.withdrawn}
        return {key: chain for key, chain in found.items() if chain}

    def _chain(self, key: Key) -> list[Wanted]:
        (source, path), file = key, self.matched.get(key)
        versions = self.holdings.files.get(path, [])
        latest = file.sha256 if file else versions[-1].sha256
        chain: list[Wanted] = []
        for it in versions:
            withdrawn = it.sha256 in self.withdrawn and not it.renamed
            saved = self._saved_for(source, path, it)
            if withdrawn or (file and it.sha256 == latest) or (it.saved and not saved):
                continue
            chain.append(
                Wanted(
                    source=source,
                    file=path,
                    name=path if it.sha256 == latest else version_name(path, it.sha256),
                    sequence=len(chain),
                    raw=it.raw,
                    fingerprint=saved.fingerprint if saved else self.fingerprints[source],
                    renamed=it.renamed,
                    saved=saved,
                    stale=saved is not None and not it.renamed and not self._fits(saved, source),
                )
            )
        if file and file.sha256 not in self.withdrawn:
            raw, fingerprint = Stored(file.sha256, file.size_bytes), self.fingerprints[source]
            chain.append(
                Wanted(
                    source=source,
                    file=path,
                    name=path,
                    sequence=len(chain),
                    raw=raw,
                    fingerprint=fingerprint,
                    on_disk=file,
                )
            )
        return chain

    def _fits(self, saved: SavedRows, number: int) -> bool:
        """Whether the source's settings would give the rows that were saved."""
        effective = self.campaign.effective_fingerprint(self.campaign.test.sources[number - 1], saved.last_time)
        return (
            of_settings(saved.fingerprint) == of_settings(self.fingerprints[number])
            or saved.effective_fingerprint == effective
        )

    def _saved_for(self, source: int, path: str, version: Version) -> SavedRows | None:
        """Saved rows follow their source, also if the sources are put in another order."""
        if not version.saved:
            return None
        free = [number for number, other in self.matched if other == path] or self.sources_of_gone(path)
        for saved in version.saved:
            ranked = sorted(free, key=lambda number: (not self._fits(saved, number), number != saved.source))
            if source in ranked[:1]:
                return saved
            free = ranked[1:]
        return None

    def withdrawn_records(self) -> dict[Key, VersionRecord]:
        """For the files on disk that are kept out."""
        return {
            key: VersionRecord(
                campaign=self.campaign.name,
                source=key[0],
                path=file.path,
                file=file.path,
                status="withdrawn",
                reason=reason,
                sha256="",
                size_bytes=0,
                fingerprint="",
            )
            for key, file in self.matched.items()
            if (reason := self.reason_withdrawn(file.path, file.sha256))
        }
