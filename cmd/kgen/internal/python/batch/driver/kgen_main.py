"""Starts Klipper's host in batch mode, confined and watched.

    python kgen_main.py REQUEST

REQUEST is a JSON file; run.go describes it, and the events that are written in
reply. These files run on Python 2.7 and 3, as the hosts do.
"""
import glob
import json
import os
import re
import runpy
import shlex
import shutil
import sys

import kgen_chips
import kgen_confine
import kgen_hooks
import kgen_patch
import kgen_stack
import kgen_witness


def main():
    with open(sys.argv[1]) as file:
        request = json.load(file, object_hook=native_strings)
    events = open(request["events"], "w")

    def emit(event, **fields):
        fields["event"] = event
        events.write(json.dumps(fields) + "\n")
        events.flush()

    patcher = kgen_patch.Patcher()
    guard = kgen_confine.Guard(request["scratch"], request["landlock"])
    witness = kgen_witness.Witness(emit, request["fatal_tries"])
    kgen_stack.klippy = os.path.dirname(request["klippy"])
    kgen_patch.audit(guard.judge, patcher)
    kgen_confine.Copies(guard).install(patcher)
    CHelper(guard).install(patcher)
    if request["mute_programs"]:
        kgen_confine.mute_programs()
    kgen_hooks.Hooks(request, witness, guard).install(patcher)
    kgen_chips.Chips(witness).install(patcher)

    sys.argv = [request["klippy"], request["config"], "-i", request["gcode"],
                "-o", os.path.join(request["scratch"], "serial")]
    for board in request["boards"]:
        prefix = "" if board["name"] == "mcu" else board["name"] + "="
        sys.argv += ["-d", prefix + board["dictionary"]]
    sys.path[0] = kgen_stack.klippy
    try:
        runpy.run_path(request["klippy"], run_name="__main__")
    except Exception:
        witness.host_failed("")


def native_strings(fields):
    """Python 2 reads JSON's strings as unicode, where the host expects str."""
    return {key: value.encode("utf-8") if isinstance(value, type(u"")) and str is bytes else value
            for key, value in fields.items()}


class CHelper(object):
    """Lets the host build its C library, which it needs in order to start."""

    def __init__(self, guard):
        self.guard, self.scratch = guard, guard.scratch

    def install(self, patcher):
        patcher.when("chelper", "get_ffi", self.move)
        kgen_patch.wrap(os, "system", self.run_shell)

    def move(self, module):
        """The host builds the library beside the module's file, so it is given a copy to build in."""
        copy = os.path.join(self.scratch, "chelper")
        if not os.path.isdir(copy):
            shutil.copytree(os.path.dirname(os.path.realpath(module.__file__)), copy)
            for library in glob.glob(os.path.join(copy, "*.so")):
                if processor_of(library) != processor_of(sys.executable):  # It was copied from the printer.
                    os.remove(library)
        module.__file__ = os.path.join(copy, os.path.basename(module.__file__))

    def run_shell(self, original, command):
        """Asks the guard to allow a command if it is the compiler's, and writes only to the scratch directory."""
        if kgen_stack.host_frames()[0].f_globals.get("__name__", "").endswith("chelper"):
            # The host does not quote its paths.
            command = command.replace(self.scratch, re.sub(r"([^\w/.-])", r"\\\1", self.scratch))
            # No step is ever computed, and the build is several times faster without optimisation.
            command = re.sub(r" -(O\d|g|flto|fwhole-program)(?= )", "", command)
            words = shlex.split(command)
            outputs = [path for flag, path in zip(words, words[1:]) if flag == "-o"]
            if outputs and all(path == os.devnull or self.guard.owns(path) for path in outputs):
                self.guard.allowed_command = command
        return original(command)


def processor_of(binary):
    """Returns the word size, byte order and machine in an ELF header, or None for another kind of file."""
    with open(binary, "rb") as file:
        header = file.read(20)
    return header[4:6] + header[18:] if header.startswith(b"\x7fELF") else None


if __name__ == "__main__":
    main()
