"""Best responses where a second market follows the first, and settles the differences.

In each outcome a firm earns (p1 - p2) q1 + p2 q2 - C(q2). So the second market is a plain game with
q1 as a contract, and the first is one with p2 as the cost of every MW.
"""
