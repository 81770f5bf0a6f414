from collections.abc import Collection

from gmab._space.region import Region

class Breeder:
    def __init__(self, region: Region, without: Collection[str]) -> None: ...
