"""Public modules, and their functions, classes, members and parameters."""

import dataclasses
import inspect
import pkgutil
import re
import typing
from importlib import import_module

PACKAGES = ("twin", "ingest", "services", "dashboards")
_PROTOCOLS = {"__call__", "__enter__", "__exit__", "__getitem__", "__iter__", "__len__"}
_Kind = inspect.Parameter


def entries(store):
    for module in (each for package in PACKAGES for each in _public_modules(package)):
        exported = getattr(module, "__all__", [])
        yield module.__name__, {"has": exported}
        for name in exported:
            yield from _describe(f"{module.__name__}.{name}", getattr(module, name))
    # A store's parts are of classes that have no public name.
    parts = {name: part for name, part in vars(store).items() if name[0] != "_"} | {"record()": store.record("any")}
    for name, part in parts.items():
        if _is_ours(type(part)):
            yield from _members(f"services.store.Store.{name}", type(part))


def _public_modules(name):
    yield (module := import_module(name))
    for child in pkgutil.iter_modules(getattr(module, "__path__", [])):
        if not child.name.startswith("_"):
            yield from _public_modules(f"{name}.{child.name}")


def _is_ours(thing):
    return (getattr(thing, "__module__", None) or "").partition(".")[0] in PACKAGES


def _describe(path, thing):
    if typing.get_origin(thing) is typing.Literal:
        yield path, {"has": map(str, typing.get_args(thing))}
    elif inspect.isclass(thing) and _is_ours(thing):
        yield from _members(path, thing)
        if not issubclass(thing, Exception) or inspect.isfunction(thing.__init__):
            yield f"{path}()", _parameters(inspect.signature(thing).parameters.values())
    elif inspect.isfunction(inspect.unwrap(thing)):
        yield f"{path}()", _parameters(inspect.signature(thing).parameters.values())


def _members(path, cls):
    own = [base for base in cls.__mro__ if _is_ours(base)]
    names = {name for base in own for name in vars(base)}
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    elif inspect.isfunction(cls.__init__) and _is_ours(cls.__init__):
        names |= set(re.findall(r"self\.(\w+)(?=(?:, self\.\w+)*(?::[^=\n]+)? = )", inspect.getsource(cls.__init__)))
    names = {name for name in names if name[0] != "_" or name in _PROTOCOLS}
    caught_as = [f"base {base.__name__}" for base in cls.__mro__[1:] if issubclass(base, Exception)]
    yield path, {"has": [*names, *caught_as]}
    for name in names - _PROTOCOLS:
        member = inspect.getattr_static(cls, name, None)
        if inspect.isfunction(member) or isinstance(member, classmethod | staticmethod):
            parameters = list(inspect.signature(getattr(cls, name)).parameters.values())
            is_method = inspect.isfunction(member) and name not in getattr(cls, "__dataclass_fields__", ())
            yield f"{path}.{name}()", _parameters(parameters[is_method:])


def _parameters(parameters):
    def label(each):
        return {_Kind.VAR_POSITIONAL: "*", _Kind.VAR_KEYWORD: "**"}.get(each.kind, each.name)

    return {
        "order": [label(each) for each in parameters if each.kind <= _Kind.VAR_POSITIONAL],
        "has": [label(each) for each in parameters if each.kind != _Kind.POSITIONAL_ONLY],
        "needs": [each.name for each in parameters if each.default is each.empty and label(each) == each.name],
    }
