"""The fleet files of Crazyswarm and Crazyswarm2. They say where each drone stands."""

from __future__ import annotations

from dataclasses import replace

from respalloc_core.convert.draft import Draft, Options
from respalloc_core.scenario.fields import Field
from respalloc_core.scenario.text import suggest

_HEIGHT = 1.0


def read_crazyswarm(root: Field, options: Options) -> Draft:
    """Read the enabled drones, hovering above the places that they take off from."""
    draft = Draft(limits={"radius": 0.15, "max_speed": 1.0, "max_accel": 2.0})
    height = _HEIGHT if options.height is None else options.height
    if "crazyflies" in root:
        key = "initialPosition"
        drones = [
            (replace(drone["id"], value=f"cf{drone['id'].whole(0, 2**40)}"), drone)
            for drone in root["crazyflies"].items()
        ]
    else:
        key = "initial_position"
        drones = [
            (replace(drone, value=name), drone) for name, drone in root["robots"].entries().items()
        ]
    disabled = []
    for name, drone in drones:
        for other, field in drone.entries().items():
            if other != "enabled" and other.lower().startswith(("enab", "disab")):
                raise field.error(f"unknown key; {suggest(other, ['enabled'])}")
        if "enabled" in drone and not drone["enabled"].flag():
            disabled.append(name.value)
            continue
        position = drone[key].numbers()
        if len(position) != 3:
            raise drone[key].error(f"needs 3 numbers, got {len(position)}")
        draft.add(name, start=[*position[:2], position[2] + height])
    if disabled and not draft.agents:
        raise root.error("every drone has `enabled: false`")
    if disabled:
        draft.note(f"left out what is not enabled: {', '.join(disabled)}")
    draft.note(f"drones start {height:g} m above their initial positions (--height)")
    draft.note("a drone is a sphere, so allow for downwash in its radius")
    return draft
