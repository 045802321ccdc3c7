"""Small instruments on loopback sockets, for other people's drivers to talk to."""

import re
import socketserver
import threading
import time
from contextlib import contextmanager, suppress
from itertools import pairwise


class Mock:
    """Keeps a value for each header that it is sent, and answers a query with it."""

    greeting = ""

    def __init__(self, **values):
        self.values = {"*IDN": "MOCK,Source,0,1.0", **values}
        self.heard, self.history = [], []

    def obey(self, command):
        header, _, text = command.strip().lstrip(":").partition(" ")
        header = self.spelling(header.upper())
        if header.endswith("?"):
            return self.answer(header[:-1])
        with suppress(ValueError):
            text = self.accept(header, float(text))
        self.values[header] = text
        self.history.append((time.monotonic(), header, text))
        return None

    def spelling(self, header):
        return header

    def accept(self, header, number):
        return number

    def answer(self, header):
        return self.values.get(header)

    def set_to(self, header):
        return [value for _, name, value in self.history if name == header]

    def largest_step(self, header, start):
        return max(abs(b - a) for a, b in pairwise([start, *self.set_to(header)]))


class Keithley2400(Mock):
    def __init__(self, volts=0.0, output=1):
        super().__init__(VOLT=volts, OUTP=output, FUNC="VOLT")
        self.values["*IDN"] = "KEITHLEY INSTRUMENTS INC.,MODEL 2400,123,C32"

    def spelling(self, header):
        header = re.sub(r"^SOUR(CE)?:VOLT(AGE)?(:LEV)?(?=\??$)", "VOLT", header)
        return re.sub(
            r"^SOUR(CE)?:FUNC(TION)?", "FUNC", re.sub(r"^OUTP(UT)?(:STAT)?", "OUTP", header)
        )

    def answer(self, header):
        if header == "READ":
            return f"{self.values['VOLT'] + 2e-6:+.6E},+1.0E-09"  # measured, so a little off
        found = self.values.get(header, '"VOLT:DC"' if header == "SENS:FUNC" else 1)
        return f"{found:g}" if isinstance(found, float) else found


class Ami430(Mock):
    """Its field follows the target only once it is told to ramp, and then takes its time."""

    greeting = "American Magnetics Model 430 IP Interface\r\nHello.\r\n"

    def __init__(self):
        super().__init__(**{"CONF:FIELD:TARG": 0.0})
        self.kilogauss = self.goal = 0.0

    def obey(self, command):
        if command.strip() == "RAMP":
            self.goal = self.values["CONF:FIELD:TARG"]
        return super().obey(command)

    def answer(self, header):
        if header == "FIELD:MAG":
            self.kilogauss += max(min(self.goal - self.kilogauss, 0.6), -0.6)
            return self.kilogauss
        return self.values.get(f"CONF:{header}", self.values.get(header))


@contextmanager
def served(mock):
    """Yields the mock's VISA address."""

    class Handler(socketserver.StreamRequestHandler):
        disable_nagle_algorithm = True

        def handle(self):
            with suppress(OSError):
                self.wfile.write(mock.greeting.encode())
                for line in self.rfile:
                    mock.heard.append(line.decode().strip())
                    for command in line.decode().split(";"):
                        if (reply := mock.obey(command)) is not None:
                            self.wfile.write(f"{reply}\n".encode())

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"TCPIP::127.0.0.1::{server.server_address[1]}::SOCKET"
        finally:
            server.shutdown()
