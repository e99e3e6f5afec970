"""`costs` alone: decisions that each lower one event at one time.

They share the search and the proof with all other decisions. What is here uses their special form:
the risk has an exact gradient, and belief risk has an exact method.
"""
