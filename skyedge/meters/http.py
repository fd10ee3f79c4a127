"""A meter that is read over HTTP."""

from skyedge.config.meter import MeterSettings
from skyedge.meters.profiles import PROFILES
from skyedge.meters.sample import MeterError, Sample
from skyedge.meters.web_device import WebDevice


class HttpDriver:
    def __init__(self, meter: MeterSettings) -> None:
        profile = self.profile = PROFILES[meter.source]
        is_tls = profile.has_own_certificate and meter.has_token
        host = (meter.host or "").strip("[]")
        host = f"[{host}]" if ":" in host else host
        port = meter.port or (443 if is_tls else profile.port)
        url = meter.url or f"{'https' if is_tls else 'http'}://{host}:{port}"
        verifies = not profile.has_own_certificate if meter.verify_tls is None else meter.verify_tls
        self.device = WebDevice(meter, url, verify_tls=verifies)

    def sample(self) -> Sample:
        try:
            return self.profile.read(self.device)
        except (LookupError, TypeError, ValueError, AttributeError, OverflowError):
            raise MeterError(
                "meter_rubbish",
                f"{self.device.name} does not answer as a {self.profile.title} that measures power"
                " does; check [meter] source and channel.",
            ) from None
