"""Read a series from a file, as a scenario does, and write such files."""

from nashgrid.scenarios import load_scenario


def column(folder, text, periods, name="mw", options=None, file="load.csv", **keys):
    """The values and the notes. With no `text`, the file is there already."""
    if text is not None:
        (folder / file).write_bytes(text if isinstance(text, bytes) else text.encode())
    series = {"csv": str(folder / file), "column": name, **(options or {})}
    loads = [{"name": "D", "blocks": [{"mw": series}]}]
    agents = [{"name": "demand", "kind": "consumer", "loads": loads}]
    scenario = load_scenario({"periods": periods, "agents": agents, **keys})
    return scenario.agents[0].loads[0].blocks[0].mw, " ".join(scenario.notes)


def units(scenario):
    return {unit.name: unit for agent in scenario.agents for unit in getattr(agent, "units", ())}


def stamped(times, spelling="{t:%Y-%m-%d %H:%M}", header="time"):
    """A file whose rows hold 0, 1, 2 and so on. `e` is a row's end, and `n` its hour from 1."""
    rows = (
        f"{spelling.format(t=t, e=t + (times[1] - times[0]), n=t.hour + 1)};{i}\n"
        for i, t in enumerate(times)
    )
    return f"{header};mw\n{''.join(rows)}"
