"""Serves the register map over Modbus TCP, read-only."""

import asyncio
import logging
import threading
import time
from typing import cast

from pymodbus.server import ModbusTcpServer
from pymodbus.server.requesthandler import ServerRequestHandler
from pymodbus.simulator import DataType, SimData, SimDevice

from skyedge.config.modbus import ModbusSettings
from skyedge.errors import UserError
from skyedge.outputs.address_space import READ_FUNCTIONS, AddressSpace
from skyedge.outputs.ports import check_port
from skyedge.outputs.report import Output, Report

log = logging.getLogger(__name__)

# A PLC that loses power never closes its connection; over a year those would use up all files.
MAX_CLIENTS = 128
# pymodbus's id for a device that answers every unit.
ANY_UNIT = 0


class ModbusOutput(Output):
    name = "modbus"

    def __init__(self, settings: ModbusSettings, site_name: str = "") -> None:
        self._settings = settings
        self._space = AddressSpace(site_name, settings.unit_id)

    def open(self) -> None:
        check_port("Modbus", "modbus", self._settings.host, self._settings.port)
        self._loop = asyncio.new_event_loop()
        try:
            self._server = self._loop.run_until_complete(self._listen())
        except RuntimeError:
            self._loop.close()
            raise UserError("the [modbus] port was just taken by another program; retry") from None
        self._thread = threading.Thread(target=self._loop.run_forever, name="modbus", daemon=True)
        self._thread.start()

    def publish(self, report: Report) -> None:
        self._space.latest = report

    @property
    def is_alive(self) -> bool:
        return self._thread.is_alive()

    def close(self) -> None:
        shutdown = self._server.shutdown()  # type: ignore[no-untyped-call]
        if not self.is_alive:
            self._loop.run_until_complete(shutdown)
            self._loop.close()
            return
        asyncio.run_coroutine_threadsafe(shutdown, self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    async def _listen(self) -> ModbusTcpServer:
        blocks = [
            SimData(block.start, len(block), values=0, datatype=DataType.REGISTERS, readonly=True)
            for block in self._space.blocks
        ]
        server = _Server(SimDevice(ANY_UNIT, blocks, action=self._fill), self._settings)
        # Left alone, pymodbus answers file writes and diagnostics with a made-up success.
        server.decoder.pdu_table = {code: server.decoder.pdu_table[code] for code in READ_FUNCTIONS}
        await server.serve_forever(background=True)
        return server

    async def _fill(
        self, _function: int, _first: int, address: int, count: int, words: list[int], _new: object
    ) -> None:
        # Nothing is awaited between here and the reply, so a read cannot be torn.
        fresh = self._space.read(address, count) or []
        words[address : address + len(fresh)] = fresh


class _Connection(ServerRequestHandler):
    heard_s = 0.0

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        self.heard_s = time.monotonic()
        self.server.admit(self)

    def data_received(self, data: bytes) -> None:
        self.heard_s = time.monotonic()
        super().data_received(data)

    def pause_writing(self) -> None:
        """The client asks but does not read, so its answers would pile up in memory."""
        cast(asyncio.Transport, self.transport).abort()


class _Server(ModbusTcpServer):
    def __init__(self, device: SimDevice, settings: ModbusSettings) -> None:
        super().__init__(device, address=(settings.host, settings.port))
        self._settings = settings

    def callback_new_connection(self) -> _Connection:
        return _Connection(self, None, None, None)  # type: ignore[no-untyped-call]

    def admit(self, newcomer: _Connection) -> None:
        """Before a byte is read. A client that is turned away displaces nobody."""
        peer = newcomer.transport.get_extra_info("peername")
        if peer is None or not self._settings.allows(peer[0]):
            if peer:
                log.warning("Modbus client %s is turned away: not in [modbus] allow", peer[0])
            newcomer.close()
            return
        accepted = cast(list[_Connection], list(self.active_connections.values()))
        clients = [client for client in accepted if client.transport]
        if len(clients) > MAX_CLIENTS:
            min(clients, key=lambda client: client.heard_s).close()
