from gmab._memory import Memory
from gmab._region import Region

class Surfaces:
    def __init__(self, memory: Memory, region: Region) -> None: ...
