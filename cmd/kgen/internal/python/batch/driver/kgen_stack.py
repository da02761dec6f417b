"""Reads the host's call stack: who asks for something, and who would catch a refusal."""
import ast
import collections
import os
import sys

DRIVER = os.path.dirname(os.path.abspath(__file__))
STANDARD_LIBRARY = os.path.dirname(os.__file__)

klippy = None  # The host's directory, which is set before it starts.

# A Try is a try statement with except clauses. Its place is "file:line"; body and handlers are
# ranges of lines. It recovers unless every clause ends by raising.
Try = collections.namedtuple("Try", "place file body handlers recovers")

_tries_by_file = {}


def host_frames():
    """Returns the host's frames, innermost first."""
    frames, frame = [], sys._getframe()
    while frame is not None:
        if is_host(frame):
            frames.append(frame)
        frame = frame.f_back
    return frames


def is_host(frame):
    return os.path.dirname(frame.f_code.co_filename) != DRIVER


def unwound(traceback):
    """Returns the host's frames that an exception left, innermost first, each with its line."""
    entries = []
    while traceback is not None:
        if is_host(traceback.tb_frame):
            entries.insert(0, (traceback.tb_frame, traceback.tb_lineno))
        traceback = traceback.tb_next
    return entries


def place(frame, line=None):
    return {"file": frame.f_code.co_filename, "line": line or frame.f_lineno}


def is_standard(file):
    return file.startswith("<") or file.startswith(STANDARD_LIBRARY + os.sep) and "-packages" not in file


def modules(frames):
    """Returns the files of these frames that are neither Python's nor of the host's core, which all modules share."""
    files = [frame.f_code.co_filename for frame in frames]
    return [file for file in files if not is_standard(file) and os.path.dirname(file) != klippy]


def sections(frames):
    """Returns the sections of the configuration that these frames are reading."""
    found = []
    for frame in frames:
        if frame.f_code.co_name == "load_object":
            found.append(frame.f_locals.get("section"))
        elif frame.f_code.co_name != "_read_config":  # This one has the whole file, under the name of [printer].
            found.append(getattr(frame.f_locals.get("config"), "section", None))
    return [section for section in found if isinstance(section, (str, type(u"")))]


def asker(text):
    """Returns the innermost frame that did not merely get text as an argument and hand it on."""
    frames = host_frames()
    for frame in frames:
        code = frame.f_code
        arguments = [frame.f_locals.get(name) for name in code.co_varnames[:code.co_argcount]]
        if not any(isinstance(value, str) and value == text for value in arguments):
            return frame
    return frames[0]


def enclosing_tries():
    """Returns the try statements that an exception would meet now, innermost first, with their frames."""
    found = []
    for frame in host_frames():
        file, line = frame.f_code.co_filename, frame.f_lineno
        tries = _tries(file)
        if tries is None:  # Without the source, any call may be inside one.
            found.append((Try("%s:%d" % (file, line), file, (), (), True), frame))
        else:
            found += [(t, frame) for function, t in tries if line in t.body and function == frame.f_code.co_name]
    return found


def _tries(file):
    if file not in _tries_by_file:
        try:
            with open(file, "rb") as source:
                _tries_by_file[file] = list(_walk(file, ast.parse(source.read()), "<module>"))
        except (EnvironmentError, SyntaxError, ValueError, TypeError):
            _tries_by_file[file] = None
    return _tries_by_file[file]


def _walk(file, node, function):
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            for entry in _walk(file, child, child.name if isinstance(child, ast.FunctionDef) else function):
                yield entry
    if getattr(node, "handlers", None):
        first = node.handlers[0].lineno
        last = max(getattr(part, "lineno", 0) for part in ast.walk(node.handlers[-1]))
        recovers = not all(_always_raises(handler) for handler in node.handlers)
        yield function, Try("%s:%d" % (file, node.lineno), file, range(node.lineno, first),
                            range(first, last + 1), recovers)


def _always_raises(handler):
    leaves = any(isinstance(part, (ast.Return, ast.Break, ast.Continue)) for part in ast.walk(handler))
    return isinstance(handler.body[-1], ast.Raise) and not leaves
