"""Earlier formats of `pws.buckets.Job`."""

from pws.model.migrations.inputs import State, Steps


def _job(state: State) -> State:
    public = {name: state.pop(f"_{name}") for name in ("horizon", "network")}
    public["ties"] = state.pop("_tied", {})
    state.setdefault("_supply", None)
    return state | public | {"_facts": {"renamed": set(state.pop("_renamed", ()))}}


RENAMED: dict[str, str] = {}
STEPS: Steps = {"Job": _job}
