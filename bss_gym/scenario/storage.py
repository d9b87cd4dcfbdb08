"""A scenario on disk: `scenario.json` for plain values and `arrays.npz` for the arrays."""

import hashlib
import json
import zipfile
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bss_gym.errors import InputError, check_choice
from bss_gym.files import atomic_folder, read_versioned_json
from bss_gym.scenario import checks
from bss_gym.scenario.commuters import CommuterDemand
from bss_gym.scenario.demand import SPLITS, Demand
from bss_gym.scenario.fleet import Fleet
from bss_gym.scenario.network import Network
from bss_gym.scenario.rates import RateDemand
from bss_gym.scenario.recorded import RecordedDemand

if TYPE_CHECKING:
    from bss_gym.scenario.scenario import Scenario

FORMAT, VERSION = "bss-gym scenario", 1
MANIFEST, ARRAYS = "scenario.json", "arrays.npz"
MAX_UNPACKED_BYTES = 8 * 2**30
_DEMANDS: dict[str, type[Demand]] = {
    source.kind: source for source in (RecordedDemand, RateDemand, CommuterDemand)
}
_LABELS = ("network.ids", "network.names")


def _flatten(scenario: "Scenario") -> dict[str, Any]:
    """Every field under a dotted name."""
    demand = scenario.demand
    parts = {
        "network": _dataclass_fields(scenario.network),
        "fleet": _dataclass_fields(scenario.fleet),
        "demand": {"kind": demand.kind, "keys": demand._keys, **demand._fields()},
    }
    flat = {key: value for key, value in _dataclass_fields(scenario).items() if key not in parts}
    for part, values in parts.items():
        flat |= {f"{part}.{name}": value for name, value in values.items()}
    return flat


def _dataclass_fields(value: Any) -> dict[str, Any]:
    return {field.name: getattr(value, field.name) for field in fields(value)}


def fingerprint(scenario: "Scenario") -> str:
    digest = hashlib.sha256()
    for name, value in sorted(_flatten(scenario).items()):
        if isinstance(value, np.ndarray):
            digest.update(f"{name}{value.shape}".encode())
            # Rounded, since the last bits of a computed float may differ between machines.
            digest.update((value.astype("<f8").round(9) + 0.0).tobytes())
        elif name not in _LABELS:
            digest.update(json.dumps([name, value], sort_keys=True).encode())
    return digest.hexdigest()[:16]


def save(scenario: "Scenario", folder: Path, overwrite: bool) -> None:
    flat = _flatten(scenario)
    arrays: dict[str, Any] = {k: v for k, v in flat.items() if isinstance(v, np.ndarray)}
    plain = {name: value for name, value in flat.items() if name not in arrays}
    if overwrite and folder.is_dir() and any(folder.iterdir()) and not (folder / MANIFEST).exists():
        raise InputError(f"{folder} holds no scenario, so it is not overwritten")
    with atomic_folder(folder, overwrite) as draft:
        manifest = {"format": FORMAT, "version": VERSION, **plain}
        (draft / MANIFEST).write_text(json.dumps(manifest, indent=1) + "\n", encoding="utf-8")
        np.savez_compressed(draft / ARRAYS, allow_pickle=False, **arrays)


def load(build: Callable[..., "Scenario"], folder: Path) -> "Scenario":
    if not (folder / MANIFEST).is_file():
        raise InputError(f"{folder} is not a scenario folder: it has no {MANIFEST}")
    flat = read_versioned_json(folder / MANIFEST, FORMAT, VERSION) | _read_arrays(folder / ARRAYS)
    parts: dict[str, dict[str, Any]] = {"": {}, "network": {}, "fleet": {}, "demand": {}}
    try:
        for name, value in flat.items():
            part, _, field = name.rpartition(".")
            check_choice(f"part of {name}:", part, parts)
            parts[part][field] = value
        # Defaults must not stand in for a field that the files have lost.
        network = Network(**_exactly(Network, parts["network"], "network."))
        fleet = Fleet(**_exactly(Fleet, parts["fleet"], "fleet."))
        whole = parts[""] | {"network": network, "fleet": fleet, "demand": _demand(parts["demand"])}
        return build(**_exactly(build, whole, ""))
    except KeyError as error:
        raise InputError(f"{folder}: the field {error} is missing") from None
    except (InputError, TypeError) as error:
        raise InputError(f"{folder}: {error}") from None


def _exactly(kind: Any, given: dict[str, Any], prefix: str) -> dict[str, Any]:
    names = [field.name for field in fields(kind)]
    for name in given:
        check_choice("field", prefix + name, [prefix + known for known in names])
    for name in names:
        if name not in given:
            raise KeyError(prefix + name)
    return given


def _demand(given: dict[str, Any]) -> Demand:
    kind, keys = given.pop("kind"), given.pop("keys")
    check_choice("demand.kind", kind, _DEMANDS)
    demand = _DEMANDS[kind]._from_fields(given)
    for name in demand._fields().keys() - given.keys():
        raise KeyError(f"demand.{name}")
    demand._keys = {
        split: checks.whole(f"demand.keys.{split}", keys[split], high=2**63 - 1) for split in SPLITS
    }
    return demand


def _read_arrays(path: Path) -> dict[str, np.ndarray]:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise ValueError(f"it unpacks to more than {MAX_UNPACKED_BYTES >> 30} GiB")
        with np.load(path, allow_pickle=False) as arrays:
            return dict(arrays)
    except Exception as error:  # zipfile, zlib and NumPy's header parser each raise several kinds.
        raise InputError(f"{path} cannot be read: {error}") from None
