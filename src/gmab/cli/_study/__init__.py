"""Reads what the user asks for: the flags of a command, or a study file with the same keys.

Text that can be read in two ways is refused, or is read with a warning that spells both.
"""
