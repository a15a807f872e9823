"""A hierarchical block that passes on its parts' messages."""

from typing import Any

from gnuradio import gr


class SamplesToBytes(gr.hier_block2):
    def __init__(self, name: str, chain: list[Any], ports: dict[str, Any]) -> None:
        """`ports` has the block of the chain that gives each message port."""
        gr.hier_block2.__init__(
            self,
            name,
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
            gr.io_signature(1, 1, gr.sizeof_char),
        )
        self._chain, self._wired = chain, dict(ports)
        self.connect(self, *chain, self)
        for port, block in ports.items():
            self.message_port_register_hier_out(port)
            self.msg_connect(block, port, self, port)

    def disconnect_all(self) -> None:
        """Also undoes the wires to its own message ports, which keep GNU Radio from freeing it."""
        while self._wired:
            port, block = self._wired.popitem()
            self.msg_disconnect(block, port, self, port)
        self._impl.disconnect_all()
