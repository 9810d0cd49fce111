"""Commit many units to within a gap, on a smaller and tighter statement of the same day.

It only chooses the commitment. Dispatch and prices always come from `DayProgram`.
"""
