import chelper
import msgproto


class CommandQueryWrapper(object):
    def __init__(self, msgformat, respformat):
        self._cmd, self.msgformat, self.respformat = self, msgformat, respformat

    def send(self, data=()):
        name, *fields = self.respformat.split()
        return dict({f.split("=")[0]: b"" if f.endswith("s") else 0 for f in fields}, **{"#name": name})


class MCU(object):
    def __init__(self, config, printer):
        chelper.get_ffi()
        name = config.section.split()[-1]
        self.printer, self.name, self.parser = printer, name, msgproto.MessageParser()
        self.resolver = printer.pins.get_pin_resolver(name)
        self.builders, self.commands = [], []
        printer.register_event_handler("klippy:mcu_identify", self.identify)
        printer.register_event_handler("klippy:connect", self.connect)

    def identify(self):
        self.parser.process_identify(open(self.printer.start_args.get(self.name)).read(), decompress=False)
        for name, pin in self.parser.get_constants().items():
            if name.startswith("RESERVE_PINS_"):
                self.resolver.reserve_pin(pin, name.split("_")[-1])
        self.frequency = self.parser.get_constant("CLOCK_FREQ", parser=int)

    def connect(self):
        for build in self.builders:
            build()
        for command in self.commands + ["finalize_config crc=0"]:
            self.parser.create_command(self.resolver.update_command(command))

    def get_name(self):
        return self.name

    def get_printer(self):
        return self.printer

    def get_msgparser(self):
        return self.parser

    def register_config_callback(self, build):
        self.builders.append(build)

    def add_config_cmd(self, cmd):
        self.commands.append(cmd)

    def lookup_command(self, msgformat):
        return self.parser.lookup_command(msgformat)

    def lookup_query_command(self, msgformat, respformat):
        return CommandQueryWrapper(self.lookup_command(msgformat), self.lookup_command(respformat))

    def try_lookup_command(self, msgformat):
        try:
            return self.lookup_command(msgformat)
        except msgproto.error:
            return None
