from skyedge.iotools.export import Export

__all__ = ["Export"]
