"""Group-type analysis: the signal inside polygons of the contour plot."""
