"""A toy host for tests. It has the command line and the names that kgen relies on, and little else."""
import argparse
import importlib.util
import logging
import sys

import configfile
import mcu
import pins


class Printer(object):
    def __init__(self, start_args):
        self.start_args, self.handlers, self.state = start_args, [], ("starting", "startup")
        self.pins, self.mcus, self.titles = pins.PrinterPins(), {}, []

    def get_start_args(self):
        return self.start_args

    def get_state_message(self):
        return self.state

    def lookup_object(self, name):
        return getattr(self, name)

    def register_event_handler(self, event, handler):
        self.handlers.append((event, handler))

    def request_exit(self, result):
        sys.exit(0 if result == "exit" else 255)

    def load_object(self, config, section):
        words = section.split()
        if words[0] == "mcu":
            self.mcus[words[-1]] = mcu.MCU(configfile.Section(config.fileconfig, section), self)
        elif importlib.util.find_spec("extras." + words[0]):
            options = dict(config.fileconfig.items(section))
            importlib.import_module("extras." + words[0]).load(self.mcus[options.get("on_mcu", "mcu")], options)
        else:
            return
        self.titles.append(section)

    def _read_config(self, path):
        reader = configfile.PrinterConfig(self)
        config = configfile.Section(reader.read(path), None)
        for title in config.fileconfig.sections():
            self.load_object(config, title)
        reader.check_unused_options(config)

    def start(self, path):
        self._read_config(path)
        for stage in ("klippy:mcu_identify", "klippy:connect", "klippy:ready"):
            for event, handler in self.handlers:
                if event == stage:
                    handler()


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("config")
    parser.add_argument("-i")
    parser.add_argument("-o")
    parser.add_argument("-d", action="append")
    args = parser.parse_args()
    printer = Printer(dict(value.split("=") if "=" in value else ("mcu", value) for value in args.d))
    printer.start_args["debugoutput"] = args.o
    try:
        printer.start(args.config)
    except Exception as error:
        logging.exception("cannot start")
        printer.state = (str(error), "error")
        printer.request_exit("error_exit")
    printer.state = ("ready", "ready")
    printer.request_exit("exit")


if __name__ == "__main__":
    main()
