"""The headings under which --help and the man pages list a program's parameters."""

from collections.abc import Mapping, Sequence

from sfdl.programs.cli.declarations import Parameter

_OWN = "More settings"
# A parameter that programs share means the same in all of them, so its key can place it.
_SHARED = {
    "Limits on what is removed": "strength fmin fmax tmin tmax offmin offmax mute taper",
    "Choosing gathers": "select list rest",
    "Training": "preset net width zoom init loss batch rounds steps seconds rate pace optimizer",
    "Running": "seed device precision checkpoint scheduler workers",
    "Input and output": "in out datapath float verb summary stamp log",
    "If the input is misread": "key endian format ns dt salvage domain arrange",
}


def grouped(
    parameters: Mapping[str, Parameter], leading: Sequence[str]
) -> dict[str, list[Parameter]]:
    """The `leading` parameters, the rest of the program's own, and those that programs share."""
    rest = {key: each for key, each in parameters.items() if key not in leading and not each.hidden}
    groups = {"Main parameters": [parameters[key] for key in leading], _OWN: []}
    for heading, keys in _SHARED.items():
        present = [key for key in keys.split() if key in rest]
        # A lone key needs no heading, and may be a namesake, as sfbaseline's width= is.
        if len(present) > 1:
            groups[heading] = [rest.pop(key) for key in present]
    groups[_OWN] = list(rest.values())
    return {heading: members for heading, members in groups.items() if members}
