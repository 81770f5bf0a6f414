from gmab._region import Region

class Breeder:
    def __init__(self, region: Region, mix: float, difference: float, step: float) -> None: ...
