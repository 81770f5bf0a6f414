from gmab._memory.memory import Memory
from gmab._space.region import Region

class Surfaces:
    def __init__(self, memory: Memory, region: Region) -> None: ...
