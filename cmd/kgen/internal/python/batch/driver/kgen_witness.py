"""Decides what to make of each thing that a firmware lacks, and of the way in which the host ends.

Only the host knows whether a refusal is fatal: it may be probing, and have another way. So a
refusal is raised as usual wherever a try statement might recover from it. If the host then dies
of it, those statements are reported, and a later start is told that they are fatal. A refusal that
only fatal ones enclose is reported, and the host goes on with a stand-in.

On the first start none is known to be fatal, not even the outermost, so its verdict is the host's.
"""
import collections
import logging
import os
import re
import sys

import kgen_stack

Refusal = collections.namedtuple("Refusal", "error mismatch tries")

ACCESSOR = re.compile(r"get_constant|get_enumerations")
WRONG_ARGUMENTS = re.compile(r"\(\) (takes|missing|got an unexpected|got multiple) .*argument")
LACKS_ATTRIBUTE = re.compile(r"(?:module |type object )?'?([\w.]+)'? (?:object |instance )?has no attribute")


def describe(error):
    text = str(error)
    return text.decode("utf-8", "replace") if isinstance(text, bytes) else text


def misfits(error, file):
    """Returns whether an error in a file shows that two parts of the host are of different times."""
    def of_host(path):
        return path.startswith(kgen_stack.klippy + os.sep)

    if isinstance(error, TypeError):
        return bool(WRONG_ARGUMENTS.search(describe(error))) and not kgen_stack.is_standard(file)
    if isinstance(error, ImportError):
        package = (getattr(error, "name", None) or "").partition(".")[0]
        return package in ("extras", "klippy") or of_host(getattr(error, "path", None) or "")
    lacking = isinstance(error, AttributeError) and LACKS_ATTRIBUTE.match(describe(error))
    if not lacking:
        return False
    # A file that misses an attribute of its own class may only have been cut short by batch mode.
    owner = lacking.group(1)
    for name, module in list(sys.modules.items()):
        path = getattr(module, "__dict__", {}).get("__file__") or ""
        if of_host(path) and os.path.splitext(path)[0] != os.path.splitext(file)[0]:
            if owner == name or getattr(getattr(module, owner, None), "__module__", None) == name:
                return True
    return False


def summary(error, entries):
    """Returns the fields that tell of an exception, which left these frames."""
    frames = [frame for frame, _ in entries]
    own = [entry for entry in entries if not kgen_stack.is_standard(entry[0].f_code.co_filename)]
    return {"error": describe(error), "exception": error.__class__.__name__,
            "places": [kgen_stack.place(*(own or entries)[0])], "modules": kgen_stack.modules(frames),
            "sections": kgen_stack.sections(frames), "misfit": misfits(error, frames[0].f_code.co_filename)}


class Witness(logging.Handler):
    def __init__(self, emit, fatal_tries):
        logging.Handler.__init__(self, logging.ERROR)
        self.report = emit
        self.fatal_tries = set(fatal_tries)
        self.raised = []
        self.logged = (None, None, None)  # The last exception that the host logged.
        self.logged_before = self.logged
        self.logged_refusal = self.logged
        self.readers = {}  # The MCU whose dictionary a frame has looked at.
        self.last_mcu = None
        logging.basicConfig(level=logging.INFO, format="%(message)s")
        logging.getLogger().addHandler(self)

    def emit(self, record):
        """Notes an exception that the host logs: one in a timer is no longer current when the host ends."""
        if record.exc_info and record.exc_info[1] is not None:
            self.logged_before, self.logged = self.logged, record.exc_info
            if any(record.exc_info[1] is refusal.error for refusal in self.raised):
                self.logged_refusal = record.exc_info

    def hindered(self, event, text):
        """Reports a way in which this start differs from a printer's, and the modules that notice it."""
        self.report(event, text=text, modules=kgen_stack.modules(kgen_stack.host_frames()))

    def tolerates(self, error, **mismatch):
        """Takes note of a refusal. It returns whether to go on with a stand-in, or else to raise it."""
        mismatch["error"] = describe(error)
        self.last_mcu = mismatch["mcu"]
        tries = kgen_stack.enclosing_tries()
        recovering = [frame for t, frame in tries if t.recovers and t.place not in self.fatal_tries]
        if self.fatal_tries and not recovering:
            self.report("mismatch", **mismatch)
            return True
        self.raised.append(Refusal(error, mismatch, [t for t, _ in tries]))
        if recovering:  # This may be a probe, whose caller gives up when it fails.
            self.readers[recovering[0].f_back] = mismatch["mcu"]
        return False

    def note_reader(self, mcu):
        """Notes that the calling function looks at an MCU's constants or enumerations."""
        self.last_mcu = mcu
        for frame in kgen_stack.host_frames():
            if not ACCESSOR.match(frame.f_code.co_name):
                self.readers[frame] = mcu
                return

    def host_failed(self, state):
        """Reports why the host gives up, and ends the process."""
        _, error, traceback = sys.exc_info() if sys.exc_info()[0] else self.logged_refusal
        entries = kgen_stack.unwound(traceback)
        refusal = self.cause(error, entries)
        if refusal:
            self.report("mismatch", **refusal.mismatch)
            self.report("fatal", tries=[t.place for t in refusal.tries])
        elif entries:
            self.report("failed", **self.failure(error, entries))
        else:
            logged = kgen_stack.unwound(self.logged[2])
            self.report("failed", error=describe(state), cause=summary(self.logged[1], logged) if logged else None)
        os._exit(1)

    def survive(self, function, *args, **kwargs):
        """Calls a part of the host's start. If that fails, and not for a refusal, it reports why and returns None."""
        try:
            return function(*args, **kwargs)
        except Exception as error:
            entries = kgen_stack.unwound(sys.exc_info()[2])
            if not entries or self.cause(error, entries):
                raise
            logging.exception("kgen goes on without what failed")
            self.report("survived", **self.failure(error, entries))
            return None

    def failure(self, error, entries):
        fields = summary(error, entries)
        fields["cause"] = self.first_exception(error, entries)
        if not fields["misfit"]:
            protocol = error.__class__.__module__.endswith("msgproto")
            fields["mcu"] = self.readers.get(entries[0][0], self.last_mcu if protocol else None)
        return fields

    def first_exception(self, error, entries):
        """Returns the summary of the exception that an except clause turned into error, or None."""
        first = error
        while getattr(first, "__context__", None) is not None:
            first = first.__context__
        candidates = [(first, getattr(first, "__traceback__", None))]
        # Python 2 keeps no context, but the clause may have logged the exception.
        for _, logged, traceback in (self.logged, self.logged_before):
            if traceback is not None and traceback.tb_frame is entries[0][0]:
                candidates.append((logged, traceback))
        for candidate, traceback in candidates:
            if candidate is not error and kgen_stack.unwound(traceback):
                return summary(candidate, kgen_stack.unwound(traceback))
        return None

    def cause(self, error, entries):
        """Returns the refusal that error is, or that an except clause turned into it."""
        for refusal in self.raised:
            if refusal.error is error:
                return refusal
        for refusal in self.raised[-1:]:
            for frame, line in entries:
                if any(t.file == frame.f_code.co_filename and line in t.handlers for t in refusal.tries):
                    return refusal
        return None
