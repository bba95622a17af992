"""A built lesson as bytes, from which a worker makes each visitor a copy that shares no object with another.

The bytes are a pickle. Only our own lessons are pickled, before any visitor comes, into a private folder.
"""

import functools
import gc
import io
import pickle
import threading
from typing import Any

import cloudpickle
import traitlets
from anywidget import AnyWidget

from spikebits.kernel.comms import Comms
from spikebits.kernel.light import LightPage

_LOCK, _CACHED_FUNCTION = type(threading.Lock()), type(functools.cache(len))


def take(page: LightPage) -> bytes:
    """The page must have settled: no lock is held, and no work is in hand."""
    host, comms, file = page.host, page.comms, io.BytesIO()
    _Pickler(file).dump((host.pages, host.questions, host.shared_widgets, comms.open, comms.written_state))
    return file.getvalue()


def restore(snapshot: bytes, page: LightPage) -> None:
    host, comms = page.host, page.comms
    gc.disable()  # It would look through the new objects again and again, and none of them is garbage.
    try:
        copy = _Unpickler(snapshot, comms).load()
    finally:
        gc.enable()
    host.pages, host.questions, host.shared_widgets, comms.open, comms.written_state = copy


class _Pickler(cloudpickle.Pickler):
    def persistent_id(self, obj: object) -> str | None:
        return "comms" if isinstance(obj, Comms) else None

    def reducer_override(self, obj: Any) -> Any:
        if isinstance(obj, traitlets.HasTraits):  # Its own way of pickling leaves out the observers.
            return _empty, (type(obj),), vars(obj), None, None, _fill
        if isinstance(obj, traitlets.EventHandler):
            return getattr, (obj.this_class, obj.name)
        if isinstance(obj, type) and issubclass(obj, AnyWidget) and obj.__name__ == obj.__mro__[1].__name__:
            return _class_of_instances, (obj.__mro__[1],)
        if isinstance(obj, _LOCK):
            return threading.Lock, ()
        if isinstance(obj, threading.Event):
            return _event, (obj.is_set(),)
        if isinstance(obj, _CACHED_FUNCTION) and obj.__module__ == "__main__":
            return _cached, (obj.__wrapped__, obj.cache_parameters())
        return super().reducer_override(obj)


class _Unpickler(pickle.Unpickler):
    def __init__(self, snapshot: bytes, comms: Comms) -> None:
        super().__init__(io.BytesIO(snapshot))
        self._comms = comms

    def persistent_load(self, _name: str) -> Comms:
        return self._comms


def _empty(kind: type) -> object:
    return object.__new__(kind)


def _fill(obj: object, attributes: dict[str, Any]) -> None:
    vars(obj).update(attributes)


@functools.cache
def _class_of_instances(declared: type[AnyWidget]) -> type:
    """anywidget gives each instance a subclass of its own, to hold its script and styles."""
    example = declared()
    example.close()
    return type(example)


def _event(is_set: bool) -> threading.Event:
    event = threading.Event()
    if is_set:
        event.set()
    return event


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)
