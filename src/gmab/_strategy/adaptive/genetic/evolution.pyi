from gmab._strategy.search import Search

class GeneticSearch(Search):
    def shortlisted(self) -> list[int]: ...
