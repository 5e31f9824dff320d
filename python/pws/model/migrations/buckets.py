"""Earlier formats of `pws.buckets.Job`."""

from pws.model.migrations.inputs import State, Steps


def _job(state: State) -> State:
    renamed = set(state.pop("_renamed", ()))
    return state | {"_facts": {"renamed": renamed}}


RENAMED: dict[str, str] = {}
STEPS: Steps = {"Job": _job}
