"""`costs` alone: decisions that each lower one event at one time.

They are solved and reported as all other decisions are. What is here uses their special form:
the risk has an exact gradient, and belief risk has an exact method.
"""
