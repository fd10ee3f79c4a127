"""Makes the paho client for everything that talks to an MQTT broker."""

import ssl
from contextlib import suppress
from queue import Empty, SimpleQueue

from paho.mqtt.client import Client, MQTTv5, MQTTv311
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion

from skyedge.config.mqtt import BrokerSettings
from skyedge.errors import UserError

# A silent loss is noticed, by either side, within twice this.
KEEPALIVE_S = 15
# paho would back off to two minutes, which is longer than many warnings last.
MAX_RECONNECT_DELAY_S = 4
ANSWER_WITHIN_S = 2


def new_client(
    broker: BrokerSettings,
    table_name: str,
    client_id: str = "",
    protocol: MQTTProtocolVersion = MQTTv311,
) -> Client:
    """A client that connects once `loop_start` is called, and again after every loss."""
    client = Client(CallbackAPIVersion.VERSION2, client_id, protocol=protocol)
    # Otherwise an exception in a callback ends the network thread, and nothing shows it.
    client.suppress_exceptions = True
    client.reconnect_delay_set(1, MAX_RECONNECT_DELAY_S)
    if broker.username:
        client.username_pw_set(broker.username, broker.secret(table_name))
    if broker.encrypted:
        client.tls_set_context(_tls_context(broker, table_name))
    client.connect_async(*broker.endpoint, keepalive=KEEPALIVE_S)
    return client


def why_not_connected(error: BaseException | None) -> str:
    """What to check, given the error of a connection that failed."""
    if isinstance(error, ssl.SSLCertVerificationError):
        reason = error.verify_message.rstrip(".")
        return f"Its certificate is refused ({reason}). Check ca_file, and the host's name in it."
    if isinstance(error, ssl.SSLError):
        return f"TLS failed ({error.reason}). Check that the port speaks TLS, and cert_file."
    return "Check that it runs, and [mqtt] host, port and TLS."


def passes_messages(broker: BrokerSettings, topic: str) -> bool:
    """Whether a message on that topic gets through. Takes some seconds if it does not.

    With MQTT 3.1.1 a broker drops a forbidden message in silence, and only its return proves
    otherwise. With MQTT 5 it says so, even to a user who may write and not read.
    """
    verdict = _try_message(broker, topic, MQTTv5)
    return bool(_try_message(broker, topic, MQTTv311) if verdict is None else verdict)


def _try_message(broker: BrokerSettings, topic: str, protocol: MQTTProtocolVersion) -> bool | None:
    client = new_client(broker, "mqtt", protocol=protocol)
    verdicts: SimpleQueue[bool | None] = SimpleQueue()

    def send(*arguments: object) -> None:
        if arguments[3] != "Success":
            verdicts.put(None)
        client.subscribe(topic)
        client.publish(topic, "{}", qos=1)

    client.on_connect = send
    client.on_message = lambda *_: verdicts.put(True)
    if protocol is MQTTv5:
        client.on_publish = lambda _c, _d, _id, reason, _p: verdicts.put(not reason.is_failure)
    try:
        with suppress(OSError, Empty):
            client.reconnect()
            client.loop_start()
            return verdicts.get(timeout=ANSWER_WITHIN_S)
        return None
    finally:
        client.disconnect()
        client.loop_stop()


def _tls_context(broker: BrokerSettings, table_name: str) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=broker.ca_file)
        if broker.ca_file:
            # From Python 3.13 on this flag refuses an authority made with openssl's defaults.
            context.verify_flags &= ~ssl.VERIFY_X509_STRICT
        if broker.cert_file:
            # The empty password keeps OpenSSL from asking for one on the terminal.
            context.load_cert_chain(broker.cert_file, broker.key_file, password="")
    except OSError as error:
        raise UserError(
            f"cannot load the [{table_name}] certificates: {error.strerror}; "
            "ca_file, cert_file and key_file must be readable PEM files with no passphrase"
        ) from None
    return context
