from skyedge.iotools.sun_checks import DAY_S

__all__ = ["DAY_S"]
