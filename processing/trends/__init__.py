"""Control charts of the markers and the lamp over the runs of one method."""
