"""The totals of a sample without what was added to it, by mass, volume and boiling point.

All are worked out from a result when they are needed, so they follow any change to it.
"""
