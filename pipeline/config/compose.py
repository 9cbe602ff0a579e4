"""Composes the settings from `conf/`, a user's own files, and the command line."""

from __future__ import annotations

import re
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any, cast

import yaml
from hydra import compose, initialize_config_dir
from hydra.core.config_store import ConfigStore
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from pipeline.config.settings import Settings, flatten
from pipeline.core.checks import one_of
from pipeline.core.errors import InputError
from pipeline.tabular.problems import suggestion

# A wheel carries `conf/` inside the package; a checkout keeps it beside it.
CONF = next(p for p in (Path(__file__).parents[i] / "conf" for i in (1, 2)) if p.is_dir())
GROUPS = ("experiment", "network")
PATHS = (
    *("network.path", "damage.path", "damage.probabilities", "upgrades"),
    *("hazard.map", "hazard.classes", "hazard.curves", "hazard.ground"),
)
# Taken as typed: Hydra's grammar would trip on spaces, and expand ${...}.
VERBATIM = (*PATHS, "output", "only", "ray.address", "step", "start")
NAME_LISTS = ("inrg.orderings", "network.layers", "network.nearest")
NUMBERS_BY_NAME = ("network.crews", "inrg.leader", "budget", "rates")
CONFIG_DIR = ("--config-dir", "-cd")
UNREADABLE = (HydraException, OmegaConfBaseException, ValueError, yaml.YAMLError, RecursionError)


def take_option(arguments: Sequence[str], *names: str) -> tuple[str | None, list[str]]:
    """The value of a flag such as --config-dir, and the other arguments."""
    value, rest, words = None, [], iter(arguments)
    for word in words:
        name, equals, given = word.partition("=")
        if name not in names:
            rest.append(word)
        elif not (value := given if equals else next(words, "")):
            raise InputError(f"{name} needs a value. See --help.")
    return value, rest


@contextmanager
def _conf_with(own: str | None) -> Iterator[Path]:
    """`conf/`, with a user's experiments and networks laid over it."""
    if own is None:
        yield CONF
        return
    files = [f for group in GROUPS for f in Path(own).expanduser().glob(f"{group}/*.y*ml")]
    if not files:
        raise InputError(
            f"--config-dir: {own} has no experiment/NAME.yaml or network/NAME.yaml. Add one."
        )
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(CONF, folder, dirs_exist_ok=True, copy_function=shutil.copyfile)
        for file in files:
            text = file.read_text("utf-8-sig", errors="replace")
            if file.parent.name == "experiment":
                if "experiment_name:" not in text:
                    text += f"\nexperiment_name: '{file.stem}'\n"
                if "@package" not in text:
                    text = f"# @package _global_\n{text}"
            Path(folder, file.parent.name).chmod(0o700)
            Path(folder, file.parent.name, f"{file.stem}.yaml").write_text(text, "utf-8")
        yield Path(folder)


def read_settings(arguments: Sequence[str]) -> Settings:
    own, arguments = take_option(arguments, *CONFIG_DIR)
    known = [*dict(flatten(asdict(Settings()))), *GROUPS]
    overrides, verbatim = [], dict[str, Any]()
    with _conf_with(own) as conf:
        for argument in arguments:
            key, equals, value = argument.partition("=")
            key = key.lstrip("+")  # Hydra would let +typo=2 pass
            if not equals:
                raise InputError(f"{argument!r} is not a setting. Write name=value, or see --help.")
            if key not in known:
                hint = suggestion(key, known) or " docs/settings.md lists them, as does --help."
                raise InputError(f"There is no setting {key!r}.{hint}")
            if key in GROUPS:
                one_of(key, value, *sorted(path.stem for path in (conf / key).glob("*.yaml")))
            verbatim.pop(key, None)  # a later one wins
            if key in VERBATIM:
                verbatim[key] = _unquoted(key, value)
            elif key in NUMBERS_BY_NAME and (numbers := _by_name(key, value)):
                verbatim[key] = numbers
            else:
                overrides.append(f"{key}={_quote_names(key, value)}")
        try:
            settings = _compose(conf, overrides)
        except UNREADABLE as error:
            raise InputError(_explain(conf, own, overrides, error)) from None
    for key, text in verbatim.items():
        group, _, name = key.rpartition(".")
        setattr(getattr(settings, group) if group else settings, name, text)
    settings.check()
    return settings


def to_yaml(settings: Settings) -> str:
    return yaml.safe_dump(asdict(settings), sort_keys=False, allow_unicode=True)


def _unquoted(key: str, value: str) -> str | None:
    if len(value) > 1 and value[0] == value[-1] and value[0] in "'\"":
        return value[1:-1]
    if not value:
        raise InputError(f"{key} is empty. Give it a value, or leave it out.")
    return None if value == "null" else value


def _by_name(key: str, value: str) -> dict[str, float] | None:
    """Hydra's grammar rejects {électricité:2}, and any name in quotation marks."""
    entry = r"""\s*('[^']*'|"[^"]*"|[^,{}]+?)\s*:\s*((?:\d*\.\d+|\d+)(?:[eE][+-]?\d+)?)\s*"""
    if not re.fullmatch(rf"\{{{entry}(,{entry})*\}}", value):
        return None
    pairs = re.findall(rf"{entry}(?:,|$)", value[1:-1])
    return {
        _unquoted(key, name) or name: int(n) if n.isdecimal() else float(n) for name, n in pairs
    }


def _quote_names(key: str, value: str) -> str:
    """Hydra's grammar rejects a bare power>water."""
    if key in NAME_LISTS and re.fullmatch(r"\[[^'\"]+\]", value):
        return "[" + ",".join(f"'{name.strip()}'" for name in value[1:-1].split(",")) + "]"
    return value


def _compose(conf: Path, overrides: list[str]) -> Settings:
    ConfigStore.instance().store(name="schema", node=Settings)
    with initialize_config_dir(config_dir=str(conf), version_base="1.3"):
        return cast(Settings, OmegaConf.to_object(compose("config", overrides)))


def _explain(conf: Path, own: str | None, overrides: list[str], error: Exception) -> str:
    for override in overrides:
        try:
            _compose(conf, [override])
        except UNREADABLE as alone:
            lines = str(alone.__cause__ or alone).replace(str(conf), own or str(conf)).strip()
            key, _, name = override.partition("=")
            if key in GROUPS:
                cause = " ".join(lines.partition("reference_type")[0].split())
                return f"{own}/{key}/{name}.yaml cannot be read: {cause}. See docs/settings.md."
            return (
                f"{override} cannot be read: {lines.splitlines()[0].rstrip('.')}. Numbers are "
                "written as in seed=3, and lists as in 'magnitudes=[6,7]'. For several runs, "
                "give pipeline.sweep --multirun."
            )
    return f"The settings cannot be read: {error}"
