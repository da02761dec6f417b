"""Watches what the host asks of each firmware, and how far it gets.

Each hook applies only if the host has the function. Without one, less is reported, or kgen cannot
tell; a pass needs the events "configured", "ready" and "finished", which only the hooks give.
"""
import json
import os
import re

import kgen_stack
from kgen_patch import wrap

# This takes the place of a pin or a bus in a command, once the reason why it cannot be used is reported.
REPORTED = "?reported"

RESERVATION = re.compile(r"[Pp]in (\S+) (?:is )?reserved for (\w+)(?: - can't reserve for (\w+))?")
UNKNOWN_OPTION = re.compile(r"Option '(.*)' is not valid in section '(.*)'|Section '(.*)' is not a valid config")

START_EVENTS = ("klippy:mcu_identify", "klippy:connect", "klippy:ready")


class Hooks(object):
    def __init__(self, request, witness, guard):
        self.witness, self.report, self.guard = witness, witness.report, guard
        self.carry_on = request["carry_on"]
        self.boards = {os.path.realpath(board["dictionary"]): board for board in request["boards"]}
        self.opened = None  # The board whose dictionary was opened last.
        self.names = {}  # The MCU's name for each of the host's message parsers and pin resolvers.
        self.parsers = {}  # The message parser for each MCU's name.
        self.origins = {}  # The places that ask for each (MCU, text) which the host checks later.
        self.written = {}  # Each (MCU, command) as it was before pin aliases were resolved.
        self.responses = set()  # The formats that the host expects to receive.
        guard.on_open = self.on_open

    def install(self, patcher):
        for module, path, wrapper in (
            ("configfile", "PrinterConfig.__init__", self.on_start),
            ("configfile", "PrinterConfig.check_unused_options", self.check_unused_options),
            ("mcu", "MCU.__init__", self.on_mcu),
            ("mcu", "MCU.add_config_cmd", self.add_config_cmd),
            ("mcu", "MCU.register_serial_response", self.register_serial_response),
            ("mcu", "MCU.lookup_query_command", self.lookup_query_command),
            ("mcu", "MCU.lookup_command_tag", self.lookup_command_tag),
            ("mcu", "MCU._check_serial_exists", lambda *_: True),  # Kalico skips an optional MCU that is absent.
            ("msgproto", "MessageParser.process_identify", self.process_identify),
            ("msgproto", "MessageParser.lookup_command", self.lookup),
            ("msgproto", "MessageParser.lookup_msgid", self.lookup),
            ("msgproto", "MessageParser.lookup_msgtag", self.lookup),
            ("msgproto", "MessageParser.create_command", self.create_command),
            ("msgproto", "MessageParser.get_constant", self.get_constant),
            ("msgproto", "MessageParser.get_constants", self.read_dictionary),
            ("msgproto", "MessageParser.get_enumerations", self.read_dictionary),
            ("pins", "PrinterPins.get_pin_resolver", self.get_pin_resolver),
            ("pins", "PinResolver.update_command", self.update_command),
            ("pins", "PinResolver.reserve_pin", self.reserve_pin),
            ("extras.bus", "resolve_bus_name", self.resolve_bus_name),
        ):
            patcher.wrap(module, path, wrapper)
        if self.carry_on:
            patcher.wrap("mcu", "MCU.register_config_callback", self.register_config_callback)
            patcher.wrap("toolhead", "add_printer_objects", self.witness.survive)

    # The host's life.

    def on_start(self, original, config, printer, *args, **kwargs):
        def request_exit(_, result):
            message, state = printer.get_state_message()
            if result == "exit" and state == "ready":
                self.report("finished")
                os._exit(0)
            self.witness.host_failed(message)

        # Until now the host has only asked git and the system for versions to log, and it does without them.
        self.guard.on_refusal = lambda action: self.witness.hindered("withheld", action)
        if self.carry_on:
            wrap(printer, "load_object", self.load_object)
            wrap(printer, "register_event_handler", self.register_event_handler)
        wrap(printer, "request_exit", request_exit)
        printer.register_event_handler("klippy:ready", lambda: self.report("ready"))
        # Otherwise the host would first switch off the USB power of some boards.
        printer.get_start_args()["start_reason"] = "firmware_restart"
        # A printer's host has a log, and plugins put theirs beside it.
        printer.get_start_args().setdefault("log_file", os.path.join(self.guard.scratch, "klippy.log"))
        return original(config, printer, *args, **kwargs)

    def on_open(self, path):
        self.opened = self.boards.get(path, self.opened)

    def on_mcu(self, original, mcu, config, *args, **kwargs):
        original(mcu, config, *args, **kwargs)
        # Where a plugin hands over an object of its own, nothing is known of the link.
        file, section = getattr(config, "fileconfig", None), getattr(config, "section", None)
        link = {option: file.get(section, option) for option in ("serial", "baud", "canbus_uuid")
                if file is not None and file.has_option(section, option)}
        self.report("mcu", mcu=mcu.get_name(), sections=[section or ""], link=link)

    # Troubles that no firmware causes. The host is helped past them, so that they hide no mismatch.

    def check_unused_options(self, original, checker, config, *args, **kwargs):
        """Reports each option and section that the host does not know, and takes it out."""
        while True:
            try:
                return original(checker, config, *args, **kwargs)
            except Exception as error:
                unknown = UNKNOWN_OPTION.match(str(error))
                if not unknown or not self.remove(config.fileconfig, unknown.group(2) or unknown.group(3),
                                                  unknown.group(1)):
                    raise
                self.report("unknown", error=str(error))

    def remove(self, file, section, option):
        """Returns whether there was anything to remove. The host's messages have the section in lower case."""
        names = [name for name in file.sections() if name.lower() == section]
        return any([file.remove_option(name, option) if option else file.remove_section(name) for name in names])

    def load_object(self, original, *args, **kwargs):
        if kgen_stack.host_frames()[0].f_code.co_name == "_read_config":
            return self.witness.survive(original, *args, **kwargs)
        return original(*args, **kwargs)  # A module that needs another must fail with it.

    def register_event_handler(self, original, event, callback):
        return original(event, self.surviving(callback) if event in START_EVENTS else callback)

    def register_config_callback(self, original, mcu, callback):
        return original(mcu, self.surviving(callback))

    def surviving(self, callback):
        return lambda *args: self.witness.survive(callback, *args)

    # Messages and constants.

    def process_identify(self, original, parser, data, *args, **kwargs):
        board, self.opened = self.opened, None
        if board is None:
            return original(parser, data, *args, **kwargs)
        self.names[parser], self.parsers[board["name"]] = board["name"], parser
        try:
            original(parser, data, *args, **kwargs)
        except parser.error as error:
            if not self.witness.tolerates(error, mcu=board["name"], need="dictionary"):
                raise
            original(parser, board["plain"], decompress=False)
        self.report("loaded", mcu=board["name"])

    def stand_in(self, parser, **dictionary):
        """Returns one of the host's parsers for a firmware that has just this."""
        other = parser.__class__()
        other.process_identify(json.dumps(dict({"commands": {}, "responses": {}}, **dictionary)), decompress=False)
        return other

    def places(self, mcu, text):
        frame = kgen_stack.asker(text)
        deferred = frame.f_globals.get("__name__", "").rpartition(".")[2] in ("mcu", "serialhdl")
        return deferred and self.origins.get((mcu, text)) or [kgen_stack.place(frame)]

    def remember(self, mcu, text):
        self.origins.setdefault((mcu.get_name(), text), []).append(kgen_stack.place(kgen_stack.asker(text)))

    def tolerates(self, error, mcu, need, text):
        return mcu is not None and self.witness.tolerates(
            error, mcu=mcu, need=need, text=text, places=self.places(mcu, text),
            written=self.written.get((mcu, text)), response=text in self.responses)

    def add_config_cmd(self, original, mcu, cmd, *args, **kwargs):
        self.remember(mcu, cmd)
        return original(mcu, cmd, *args, **kwargs)

    def register_serial_response(self, original, mcu, cb, msg, *args, **kwargs):
        self.remember(mcu, msg)
        self.responses.add(msg)
        return original(mcu, cb, msg, *args, **kwargs)

    def lookup_query_command(self, original, mcu, msgformat, respformat, *args, **kwargs):
        self.responses.add(respformat)
        return original(mcu, msgformat, respformat, *args, **kwargs)

    def lookup(self, original, parser, msgformat):
        try:
            return original(parser, msgformat)
        except parser.error as error:
            if not self.tolerates(error, self.names.get(parser), "format", msgformat):
                raise
        return original(self.stand_in(parser, commands={msgformat: 2}), msgformat)

    def lookup_command_tag(self, original, mcu, msgformat):
        try:
            return original(mcu, msgformat)
        except KeyError as error:
            if not self.tolerates(error, mcu.get_name(), "format", msgformat):
                raise
        return 2

    def create_command(self, original, parser, msg):
        mcu = self.names.get(parser)
        try:
            command = original(parser, msg)
        except parser.error as error:
            if not self.tolerates(error, mcu, "command", msg):
                raise
            command = original(parser, "identify offset=0 count=0")
        if msg.startswith("finalize_config "):
            self.report("configured", mcu=mcu)
        return command

    def get_constant(*args, **kwargs):
        # One of the host's keyword arguments is called parser, so none of ours has a name.
        self, original, parser, name = args[:4]
        self.witness.note_reader(self.names.get(parser))
        try:
            return original(*args[2:], **kwargs)
        except parser.error as error:
            if not self.tolerates(error, self.names.get(parser), "constant", name):
                raise
        return original(self.stand_in(parser, config={name: 255}), *args[3:], **kwargs)

    def read_dictionary(self, original, parser):
        self.witness.note_reader(self.names.get(parser))
        return original(parser)

    # Pins and buses.

    def get_pin_resolver(self, original, pins, chip_name):
        resolver = original(pins, chip_name)
        self.names[resolver] = chip_name
        return resolver

    def reserver(self, mcu, error):
        """Returns the pin and the reason of an error that a firmware's reservation causes, or None."""
        match = RESERVATION.search(str(error))
        if match and mcu in self.parsers:
            constants = self.parsers[mcu].get_constants()
            for reason in filter(None, match.group(2, 3)):
                if "RESERVE_PINS_" + reason in constants or "BUS_PINS_" + reason in constants:
                    return match.group(1), reason
        return None

    def tolerates_pin(self, mcu, error, command):
        reserver = self.reserver(mcu, error)
        return reserver and self.witness.tolerates(
            error, mcu=mcu, need="pin", text=reserver[0], places=self.origins.get((mcu, command)))

    def update_command(self, original, resolver, cmd):
        mcu, rest = self.names.get(resolver), cmd
        while True:
            try:
                resolved = original(resolver, rest)
                break
            except Exception as error:
                if not self.tolerates_pin(mcu, error, cmd):
                    raise
                pin = re.escape(self.reserver(mcu, error)[0])
                rest, count = re.subn(r"(?<=pin=)%s(?!\S)" % pin, REPORTED, rest)
                if not count:
                    raise
        self.origins[mcu, resolved] = self.origins.get((mcu, cmd), [])
        self.written[mcu, resolved] = cmd
        return resolved

    def reserve_pin(self, original, resolver, *args):
        try:
            original(resolver, *args)
        except Exception as error:
            if not self.tolerates_pin(self.names.get(resolver), error, None):
                raise

    def resolve_bus_name(self, original, mcu, param, bus):
        try:
            return original(mcu, param, bus)
        except mcu.get_printer().lookup_object("pins").error as error:
            choice = "%s=%s" % (param, bus or "")
            if "reserved" in str(error) or not self.tolerates(error, mcu.get_name(), "bus", choice):
                raise
        return REPORTED
