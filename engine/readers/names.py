"""What the name of a column or variable says about its role and its unit."""

import re
import unicodedata
from functools import lru_cache

_ALIASES = {
    "stimulus": "stimulus stimuli stim stims condition conditions cond category trialtype stimtype "
    "stimulustype stimuluscondition stimcondition",
    "trial": "trial trials repeat repetition rep sweep presentation",
    "cell": "cell cells unit units neuron neurons neurone cluster clusters spikeclusters clu",
    "time": "time times t ts timestamp timestamps spiketime spiketimes spiketimestamp spiketimestamps "
    "spktime spktimes spikelatency latency timefromonset",
    "count": "count counts spike spikes spikecount spikecounts nspikes fired",
    "onset": "onset onsets onsettime onsettimes stimulusonset stimulusonsets stimonset stimonsets stimon "
    "stimontime stimontimes stimtime stimtimes stimulustime stimulusonsettime trigger eventtime eventtimes",
    "start": "start starttime trialstart",
    "stop": "stop stoptime end endtime offset offsettime trialend trialstop stimoff stimulusoffset",
    "duration": "duration",
    "site": "channel chan ch electrode tetrode shank probe",
    "block": "block run",
    "session": "session animal subject",
}
_ROLES = {alias: role for role, aliases in _ALIASES.items() for alias in aliases.split()}
_UNIT_WORDS = {
    "s": "s sec secs second seconds",
    "ms": "ms msec msecs millisecond milliseconds",
    "us": "us μs usec μsec microsecond microseconds",
    "samples": "sample samples",
}
UNIT_OF_WORD = {word: unit for unit, words in _UNIT_WORDS.items() for word in words.split()}
_FILLERS = {"id", "ids", "no", "nr", "num", "number", "index", "idx", "label", "labels", "name", "names"}


def words_of(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W_]+", spaced.casefold())


def unit_of(name: str) -> str | None:
    """The unit that ends a name such as "Time (s)" or "onset_ms"."""
    words = words_of(name)
    return UNIT_OF_WORD.get(words[-1]) if words else None


@lru_cache(maxsize=4096)
def role_of(name: str) -> str | None:
    words = words_of(name)
    if unit_of(name):
        words = words[:-2] if words[-2:-1] == ["in"] else words[:-1]
        role = _ROLES.get("".join(words))
        return "time" if role == "count" else role
    if len(words) > 1 and words[-1] in _FILLERS:
        role = _ROLES.get("".join(words[:-1]))
        # A spike's number is not a count, nor a time's index a time.
        return None if role in ("count", "time") else role
    return _ROLES.get("".join(words))
