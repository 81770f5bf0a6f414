from gmab._base.aliases import FloatArray, IntArray

def anneal(
    tables: FloatArray, levels: FloatArray, start: IntArray, key: int, moves: int
) -> IntArray: ...
