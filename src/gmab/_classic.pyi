from gmab._operators import Operators
from gmab._region import Region
from gmab._search import Search

class ClassicSearch(Search):
    def __init__(
        self, region: Region, key: int, population_size: int, operators: Operators
    ) -> None: ...
