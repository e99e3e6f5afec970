"""Imports a command only when it is used, so that none pays for another's libraries."""

import pkgutil
from collections.abc import Iterator, Mapping

import click


class LazyCommands(Mapping[str, click.Command]):
    """`places` has `module:function` for each command, within `package`."""

    def __init__(self, package: str, places: Mapping[str, str]) -> None:
        self._package = package
        self._places = places

    def __getitem__(self, name: str) -> click.Command:
        command: click.Command = pkgutil.resolve_name(f"{self._package}.{self._places[name]}")
        return command

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)
