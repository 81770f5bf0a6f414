from gmab._region import Region

class Codec:
    def __init__(self, region: Region) -> None: ...
