from skyedge.iotools.iso import iso_times

__all__ = ["iso_times"]
