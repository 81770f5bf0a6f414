"""A number as it is typed in a rule or a flag: with a decimal point, and no other separator."""

import re

UNSIGNED = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?"
NUMBER = re.compile(rf"[+-]?{UNSIGNED}")
MOST_DIGITS = 400
