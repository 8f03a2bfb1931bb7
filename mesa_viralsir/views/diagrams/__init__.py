"""A scenario's compartments and rules as a picture: `Scenario.diagram`.

`flows` finds the boxes and arrows, and `key` words the rest. `places` orders the boxes, `routing`
finds room for the arrows and their labels, and `drawing` puts it all on a figure.
"""
