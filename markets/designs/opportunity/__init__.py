"""Opportunity costs: start costs, minimum output, ramps and storage, turned into hourly blocks.

`program` schedules everyone at cost, with commitment relaxed, and prices the limits that link periods.
`pools` keeps that program small, and `hourly_costs` turns those prices into each asset's blocks.
"""
