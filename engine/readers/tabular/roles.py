"""What the name of a column or variable says about its role."""

from functools import lru_cache

from engine.recording.units import unit_of, words_of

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
    "start": "start starttime trialstart intervals0",
    "stop": "stop stoptime end endtime offset offsettime trialend trialstop stimoff stimulusoffset "
    "intervals1",
    "duration": "duration",
    "site": "channel chan ch electrode tetrode shank probe",
    "block": "block run",
    "segment": "segment seg",
    "session": "session animal subject mouse rat monkey",
}
_ROLES = {alias: role for role, aliases in _ALIASES.items() for alias in aliases.split()}
_TIME_WORDS = {"time", "times", "onset", "onsets"}
_FILLERS = {"id", "ids", "no", "nr", "num", "number", "index", "idx", "label", "labels", "name", "names"}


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


def could_be_event(name: str) -> bool:
    """Whether the name is that of a moment, such as "reward_time"."""
    return role_of(name) in ("onset", "start", "time") or bool(_TIME_WORDS & set(words_of(name)))
