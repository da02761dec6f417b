import configparser
import os


class Error(Exception):
    pass


class Section(object):
    def __init__(self, fileconfig, section):
        self.fileconfig, self.section = fileconfig, section


class PrinterConfig(object):
    def __init__(self, printer):
        self.printer = printer

    def read(self, path, fileconfig=None):
        fileconfig, title = fileconfig or configparser.RawConfigParser(), None
        if not os.path.exists(path):
            raise Error("Include file '%s' does not exist" % path)
        for line in filter(None, map(str.strip, open(path))):
            if line.startswith("[include "):
                self.read(os.path.join(os.path.dirname(path), line[9:-1]), fileconfig)
            elif line.startswith("["):
                title = line[1:-1]
                fileconfig.add_section(title)
            elif ": " in line:
                fileconfig.set(title, *line.split(": ", 1))
            else:
                raise Error("cannot read " + line)
        return fileconfig

    def check_unused_options(self, config):
        for title in config.fileconfig.sections():
            if title not in self.printer.titles:
                raise Error("Section '%s' is not a valid config section" % title.lower())
            for option in config.fileconfig.options(title):
                if option.startswith("old_"):
                    raise Error("Option '%s' is not valid in section '%s'" % (option, title.lower()))
