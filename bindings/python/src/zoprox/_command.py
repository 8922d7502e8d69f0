"""The zoprox command as a child process. cmd/zoprox/python.go is the other end."""

import contextlib
import json
import os
import shutil
import subprocess
import sys
import sysconfig
import threading
import warnings
import weakref
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any


class Error(Exception):
    """A failure of the zoprox command, with its message."""

    __module__ = "zoprox"


class InputError(Error, ValueError):
    """A spec, an answer or an argument that is refused. The run is as it was."""

    __module__ = "zoprox"


def find_command() -> str:
    """Prefers the command that was installed with this package, whose environment may not be on the PATH."""
    name, scripts = ("zoprox.exe", "Scripts") if sys.platform == "win32" else ("zoprox", "bin")
    for prefix in list(Path(__file__).parents)[1:5]:  # from site-packages up to the prefix
        for command in (prefix / scripts / name, prefix / "bin" / name):
            if command.is_file():
                return str(command)
    found = shutil.which(name) or shutil.which(name, path=sysconfig.get_path("scripts"))
    if found is None:
        raise Error("the zoprox command is neither beside this package nor on the PATH; install the package with pip")
    return found


def _plain(value: Any) -> object:
    """Gives JSON what it does not know, such as NumPy's arrays and numbers."""
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "__float__"):
        return float(value)
    if isinstance(value, Iterable) and not isinstance(value, bytes | set | frozenset):
        return list(value)
    raise InputError(f"{value!r:.60} is not a number, a text, a list or a mapping")


_encode = json.JSONEncoder(default=_plain).encode


def _warn(notes: str) -> None:
    for note in f"\n{notes}".split("\nzoprox: ")[1:]:
        warnings.warn(note.strip().removeprefix("warning: "), RuntimeWarning, stacklevel=4)


_living: "weakref.WeakSet[Command]" = weakref.WeakSet()


class Command:
    """One process that holds one run. It saves and ends when its input does, as when Python is killed."""

    def __init__(self, path: Path, *flags: str) -> None:
        self.done = False
        self._serial = self._answered = 0
        self._lock = threading.RLock()
        # Ctrl-C is for Python, which may yet want to tell an answer.
        group = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)
        pipe = subprocess.PIPE
        self._process = subprocess.Popen(
            [find_command(), "python", *flags, "--", str(path)],
            stdin=pipe,
            stdout=pipe,
            stderr=pipe,
            start_new_session=True,
            creationflags=group,
        )
        self._ended = False
        _living.add(self)

    def request(self, verb: str, content: object = None) -> Any:
        line = verb if content is None else f"{verb} {_encode(content)}"
        with self._lock:
            if self._ended:
                raise Error("the run is closed, or belongs to the process that this one was forked from")
            if self._answered != self._serial:  # an interrupted request may have left a long reply in the way
                self._exchange("ping")
            reply = self._exchange(line)
            self.done = reply["done"]
        if "notes" in reply:
            _warn(reply["notes"])
        if "error" in reply:
            raise (InputError if reply.get("refused") else Error)(reply["error"])
        return reply.get("data")

    def _exchange(self, line: str) -> Any:
        requests, replies = self._process.stdin, self._process.stdout
        assert requests is not None
        assert replies is not None
        self._serial += 1
        prefix = b"%d " % self._serial
        with contextlib.suppress(OSError):  # the process has ended, and close says why
            requests.write(b"\n%s%s\n" % (prefix, line.encode()))  # the first newline ends a line that was cut short
            requests.flush()
        while reply := replies.readline():
            if reply.startswith(prefix + b'{"'):
                self._answered = self._serial
                return json.loads(reply[len(prefix) :])
        self.close()
        raise Error("the zoprox command has ended")

    def close(self) -> None:
        """Returns once the run is saved and the process is gone."""
        with self._lock:
            if self._ended:
                return
            self._ended = True
            words = self._process.communicate()[1].decode(errors="replace")
        code = self._process.returncode
        if code != 0:
            raise Error(words.removeprefix("zoprox: ").strip() or f"the zoprox command was stopped, with code {code}")
        _warn(words)

    def disown(self) -> None:
        """In a forked child, lets go of the pipes. A worker that held them would keep the process alive."""
        self._lock = threading.RLock()
        if self._ended:
            return
        self._ended = True
        self._process.returncode = 0  # it is not this process's to wait for
        nothing = os.open(os.devnull, os.O_RDWR)
        for pipe in (self._process.stdin, self._process.stdout, self._process.stderr):
            if pipe is not None:
                os.dup2(nothing, pipe.fileno(), inheritable=False)
        os.close(nothing)


def _disown_all() -> None:
    for command in _living:
        command.disown()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown_all)
