"""Keeps the host from the user's files, from devices, from the network and from other processes.

The Guard keeps that promise. It judges the audit event that Python raises before each such act,
whichever function leads to it, and refuses what it does not know to be harmless. It is no defence
against code that sets out to escape.

Copies only spares the host most refusals: the usual ways to change a file go to a copy in the
scratch directory, so the host goes on as it would. The function mute_programs does the like for a
host that cannot do without a program.
"""
import errno
import hashlib
import io
import os
import shutil
import subprocess
import tempfile

from kgen_patch import builtins, wrap

HARMLESS_DEVICES = ("/dev/null", "/dev/zero", "/dev/random", "/dev/urandom")
WRITE_FLAGS = os.O_WRONLY | os.O_RDWR | os.O_CREAT | os.O_TRUNC | os.O_APPEND

# The events of these modules reach outside the process.
GUARDED_MODULES = "_posixshmem _posixsubprocess os resource signal socket subprocess syslog".split()
HARMLESS_EVENTS = """os.chdir os.fork os.fwalk os.getxattr os.listdir os.listxattr os.lockf os.putenv os.scandir
    os.unsetenv os.walk resource.setrlimit signal.pthread_kill socket.__new__ socket.gethostname
    socket.getservbyname socket.getservbyport syslog.closelog syslog.openlog syslog.setlogmask""".split()

FILE_CHANGES = "link mkdir mkfifo mknod remove removexattr rmdir setxattr symlink truncate unlink utime".split()
RENAMES = ["rename", "replace"]
# These do nothing even in the scratch directory, where a copy of a read-only file must be written and removed.
PERMISSION_CHANGES = "chmod chown fchmod fchown lchmod lchown".split()

# These open devices or files from C, and raise no event. Without those for dbm, shelve uses one in Python.
UNWATCHED_MODULES = """RPi _lgpio _rpi_ws281x _wiringpi gpiod hid lgpio mraa smbus spidev usb wiringpi
    _bsddb _dbm _gdbm _hotshot _tkinter gdbm linuxaudiodev ossaudiodev readline""".split()
if str is bytes:
    UNWATCHED_MODULES.append("dbm")  # In Python 3 this is a package, and not the C module.


def under(path, directory):
    return (path + os.sep).startswith(directory + os.sep)


def is_path(value):
    return isinstance(value, (bytes, type(u""))) or hasattr(value, "__fspath__")


def native(path):
    return path if str is bytes else os.fsdecode(path)


def absolute(path, dir_fd=None):
    base = os.curdir if dir_fd is None else os.path.realpath("/dev/fd/%d" % dir_fd)
    return os.path.abspath(os.path.join(base, native(path)))


def is_device(path):
    if under(path, "/dev/shm"):
        return False
    special = os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)
    return special or under(path, "/dev") or under(path, "/sys")


def writes(mode, flags=0):
    return bool(set(mode or "") & set("wax+") or flags & WRITE_FLAGS)


class Guard(object):
    def __init__(self, scratch, landlock):
        self.scratch = os.path.realpath(scratch)
        self.group = os.getpgrp()  # kgen gives the host a process group of its own.
        self.allowed_command = None  # The one that the shell may run.
        self.on_refusal = lambda action: None
        self.on_open = lambda path: None
        self.rules = {"import": self.load, "open": self.open, "os.kill": self.kill, "os.system": self.shell,
                      "sqlite3.connect": self.open_database}
        self.rules.update(("os." + name, self.change) for name in FILE_CHANGES + RENAMES)
        self.rules["os.truncate"] = self.truncate
        self.rules.update((event, self.run) for event in ("os.exec", "os.posix_spawn", "subprocess.Popen"))
        self.rules.update((event, lambda *args: None) for event in HARMLESS_EVENTS)
        if not landlock:  # Only the kernel could see what the function does.
            self.rules["ctypes.dlsym"] = lambda _library, name: self.refuse("call the C function %s" % (name,))

    def judge(self, event, args):
        rule = self.rules.get(event)
        if rule is not None:
            rule(*args)
        elif event.partition(".")[0] in GUARDED_MODULES:
            self.refuse("use a socket" if event.startswith("socket.") else "call " + event)

    def refuse(self, action):
        self.on_refusal(action)
        raise (IOError if action.startswith("open ") else OSError)(errno.EACCES, "kgen does not let the host " + action)

    def owns(self, path):
        """A relative path never counts: its event may not say which directory it starts from."""
        return os.path.isabs(path) and under(os.path.realpath(native(path)), self.scratch)

    def open(self, path, mode, flags):
        if not is_path(path):  # It is open already.
            return
        real = os.path.realpath(native(path))
        self.on_open(real)
        if real in HARMLESS_DEVICES or self.owns(path):
            return
        if is_device(real):
            self.refuse("open " + real)
        if writes(mode, flags):
            self.refuse("open %s for writing" % real)

    def open_database(self, database):
        if database not in ("", ":memory:"):
            self.open(database, "w", 0)

    def change(self, *args):
        paths = [native(arg) for arg in args if is_path(arg)]
        if not paths or not all(self.owns(path) for path in paths):
            self.refuse("change " + (" and ".join(paths) or "an open file"))

    def truncate(self, file, *_):
        if is_path(file):  # A descriptor must be open for writing, which has been judged.
            self.change(file)

    def kill(self, pid, signal):
        try:
            allowed = signal == 0 or pid >= 0 and os.getpgid(pid) == self.group
        except OSError:  # There is no such process, and the call will say so.
            allowed = True
        if not allowed:
            self.refuse("signal another process")

    def run(self, program, *_):
        self.refuse("run %s" % (native(program),))

    def shell(self, command):
        if native(command) != self.allowed_command:
            self.run(command)

    def load(self, name, *_):
        if name.partition(".")[0] in UNWATCHED_MODULES:
            self.on_refusal("import " + name)
            raise ImportError("kgen does not let the host import %s, which opens devices or files from C" % name)


class Copies(object):
    def __init__(self, guard):
        self.guard = guard
        self.directory = tempfile.mkdtemp(dir=guard.scratch)

    def install(self, patcher):
        wrap(builtins, "open", self.open_file)
        wrap(io, "open", self.open_file)
        wrap(os, "open", self.open_descriptor)
        for name in FILE_CHANGES:
            wrap(os, name, self.change_file)
        for name in PERMISSION_CHANGES:
            wrap(os, name, lambda *args, **kwargs: None)
        for name in RENAMES:
            wrap(os, name, self.rename)
        for name in ("stat", "lstat"):
            wrap(os, name, self.stat)
        patcher.wrap("_sqlite3", "connect", self.open_database)

    def copy_of(self, path):
        digest = hashlib.sha256(repr(path).encode("utf-8")).hexdigest()
        return os.path.join(self.directory, digest)

    def redirect(self, given, writing, dir_fd=None):
        """Returns the path to open in place of the given one."""
        if not is_path(given):
            return given
        path = os.path.realpath(absolute(given, dir_fd))
        if self.guard.owns(path) or is_device(path):
            return path
        copy = self.copy_of(path)
        if os.path.exists(copy):
            return copy
        if writing and os.path.isfile(path):
            shutil.copyfile(path, copy)
        return copy if writing else given

    def open_file(self, original, file, mode="r", *args, **kwargs):
        return original(self.redirect(file, writes(mode)), mode, *args, **kwargs)

    def open_descriptor(self, original, path, flags, *args, **kwargs):
        return original(self.redirect(path, writes("", flags), kwargs.get("dir_fd")), flags, *args, **kwargs)

    def open_database(self, original, database, *args, **kwargs):
        if database not in ("", ":memory:"):
            database = self.redirect(database, True)
        connection = original(database, *args, **kwargs)
        # A statement can open a second file, and Python raises no event for that.
        attach, allow, deny = 24, 0, 1  # These are SQLite's numbers.
        connection.set_authorizer(
            lambda action, file, *_: deny if action == attach and file not in ("", ":memory:") else allow)
        return connection

    def stat(self, original, path, *args, **kwargs):
        """Lets the host find a file that it believes to have made."""
        if isinstance(path, str) and os.access(self.copy_of(os.path.abspath(path)), os.F_OK):
            path = self.copy_of(os.path.abspath(path))
        return original(path, *args, **kwargs)

    def change_file(self, original, *args, **kwargs):
        """Carries out a change inside the scratch directory, and pretends to elsewhere."""
        args = [absolute(arg, kwargs.get("dir_fd")) if is_path(arg) else arg for arg in args]
        paths = [arg for arg in args if is_path(arg)]
        if paths and all(self.guard.owns(path) for path in paths):
            original(*args, **kwargs)

    def rename(self, original, old, new, src_dir_fd=None, dst_dir_fd=None):
        old, new = absolute(old, src_dir_fd), absolute(new, dst_dir_fd)
        if self.guard.owns(old) and self.guard.owns(new):
            original(old, new)
        elif os.path.isfile(self.redirect(old, False)):
            shutil.copyfile(old, new)


def mute_programs():
    """Makes the usual ways to run a program seem to succeed, with no output, when the guard refuses it."""
    def succeeding(result):
        def call(original, *args, **kwargs):
            try:
                return original(*args, **kwargs)
            except OSError as error:
                if error.errno != errno.EACCES:
                    raise
            text = any(kwargs.get(name) for name in ("text", "universal_newlines", "encoding", "errors"))
            return result("" if text else b"")
        return call

    wrap(os, "system", succeeding(lambda output: 0))
    wrap(subprocess, "call", succeeding(lambda output: 0))
    wrap(subprocess, "check_output", succeeding(lambda output: output))
    wrap(subprocess, "run", succeeding(lambda output: subprocess.CompletedProcess([], 0, output, output)))
