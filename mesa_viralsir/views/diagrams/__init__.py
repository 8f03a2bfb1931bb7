"""A scenario's compartments and rules as a picture: `Scenario.diagram`.

`flows` finds what there is to show, `arranging` places the boxes, `routing` finds room for the
arrows and their labels, and `drawing` puts it all on a figure.
"""
