from skyedge.iotools.reader import read_export

__all__ = ["read_export"]
