from skyedge.iotools.options import ReadOptions

__all__ = ["ReadOptions"]
