"""Stands in for the chips that the host talks to while it starts, since nothing answers in batch mode."""
import re

import kgen_stack

# The byte that a chip answers with, by the module that asks, where zero will not do. In older hosts and in
# Kalico, htu21d fails on an identity that it does not know.
IDENTITIES = {"htu21d": b"\x32"}

# The parameter with which a query says how many bytes it wants.
LENGTH = re.compile(r"(\w+_)?(len|length|size|count|bytes)=%(c|hu|u|hi|i)$")


class Chips(object):
    def __init__(self, witness):
        self.witness = witness
        self.ready = False  # After that, it does no harm to leave the host waiting.
        self.startup = None  # The outermost frame of the task that starts the printer.

    def install(self, patcher):
        for module, path, wrapper in (
            ("configfile", "PrinterConfig.__init__", self.on_start),
            ("mcu", "CommandQueryWrapper.send", self.send_query),
            ("mcu", "RetryAsyncCommand.get_response", self.get_response),
            ("serialhdl", "SerialRetryCommand.get_response", self.get_response),
            ("serialhdl", "SerialReader.raw_send_wait_ack", self.raw_send_wait_ack),
            ("extras.bus", "MCU_I2C.i2c_read", self.i2c_read),
            ("extras.bus", "MCU_SPI.spi_transfer", self.spi_transfer),
            ("extras.temperature_mcu", "PrinterTemperatureMCU.__init__", self.create_thermometer),
            ("extras.temperature_mcu", "PrinterTemperatureMCU.config_unknown", self.refuse_thermometer),
            ("extras.temperature_mcu", "PrinterTemperatureMCU.read16", self.calibration16),
            ("extras.temperature_mcu", "PrinterTemperatureMCU.read32", self.calibration32),
        ):
            patcher.wrap(module, path, wrapper)

    def on_start(self, original, config, printer, *args, **kwargs):
        self.startup = kgen_stack.host_frames()[-1]
        printer.register_event_handler("klippy:ready", self.on_ready)
        return original(config, printer, *args, **kwargs)

    def on_ready(self):
        self.ready = True

    # Older hosts would wait for ever for an acknowledgement or a response.

    def raw_send_wait_ack(self, original, *args, **kwargs):
        return original(*args, **kwargs) if self.ready else {}

    def get_response(self, original, query, *args, **kwargs):
        """Answers a query with zeros, as recent hosts do for themselves."""
        if self.ready:
            return original(query, *args, **kwargs)
        self.witness.hindered("queried", query.name)
        response = {"#name": query.name, "#sent_time": 0.0, "#receive_time": 0.0}
        for _, _, text in query.serial.get_msgparser().get_messages():
            if text.split()[0] == query.name:
                for name, _, verb in (word.partition("=") for word in text.split()[1:]):
                    response[name] = b"" if verb.endswith("s") else 0
        return response

    def send_query(self, original, query, data=(), *args, **kwargs):
        """Fills the buffers of an answer, which batch mode leaves empty, with as many zeros as were asked for."""
        answer = original(query, data, *args, **kwargs)
        if not self.is_starting() or not isinstance(answer, dict):
            return answer
        self.witness.hindered("queried", answer.get("#name", "a response"))
        parameters = getattr(getattr(query, "_cmd", None), "msgformat", "").split()[1:]
        for parameter, length in zip(parameters, data):
            if LENGTH.match(parameter):
                return {name: b"\0" * length if value == b"" else value for name, value in answer.items()}
        return answer

    def is_starting(self):
        return not self.ready and kgen_stack.host_frames()[-1] is self.startup

    # A chip on a bus answers with as many bytes as were asked for.

    def i2c_read(self, original, device, write, read_len, *args, **kwargs):
        return self.fill(original(device, write, read_len, *args, **kwargs), read_len)

    def spi_transfer(self, original, device, data, *args, **kwargs):
        return self.fill(original(device, data, *args, **kwargs), len(data))

    def fill(self, answer, length):
        if self.is_starting():
            asker = kgen_stack.host_frames()[0].f_globals.get("__name__", "").rpartition(".")[2]
            self.witness.hindered("queried", "the answer of a chip on a bus")
            return dict(answer or {}, response=IDENTITIES.get(asker, b"\0") * length)
        # A sensor's timer would take zeros for a reading out of range, and may ask again for ever if it gets None.
        if answer is None:
            raise IOError("no chip answers in batch mode")
        return answer

    # In batch mode temperature_mcu does not ask whether it knows the chip, though on a printer that is fatal.

    def create_thermometer(self, original, sensor, config):
        arguments = config.get_printer().get_start_args()
        output = arguments.pop("debugoutput")
        try:
            original(sensor, config)
        finally:
            arguments["debugoutput"] = output

    def refuse_thermometer(self, original, sensor):
        try:
            original(sensor)
        except Exception as error:
            if not self.witness.tolerates(error, mcu=sensor.mcu_adc.get_mcu().get_name(), need="constant", text="MCU",
                                          places=[kgen_stack.place(kgen_stack.host_frames()[0])]):
                raise
            sensor.slope, sensor.base_temperature = 1.0, 0.0

    # The host divides by the difference of two calibration points, so any will do that differ.

    def calibration16(self, _original, _sensor, address):
        return 1000 + address % 256

    def calibration32(self, _original, _sensor, _address):
        return 0x87654321
