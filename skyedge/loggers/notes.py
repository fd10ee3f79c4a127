from skyedge.iotools.notes import spoken

__all__ = ["spoken"]
