"""How a stress shortens life: log life is linear in some function of it."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from prognostics import wording
from prognostics.arrays import Floats
from prognostics.errors import DataError, OptionError
from prognostics.life.data import LifeData
from prognostics.life.families import letters

ARRHENIUS, INVERSE_POWER, LOG_LINEAR = "arrhenius", "inverse-power", "log-linear"
_FAHRENHEIT, _KELVIN, _CELSIUS = (f"{ARRHENIUS}-{scale}" for scale in ("fahrenheit", "kelvin", "celsius"))
RELATIONS = {
    _CELSIUS: "Arrhenius, in °C",
    _KELVIN: "Arrhenius, in K",
    _FAHRENHEIT: "Arrhenius, in °F",
    INVERSE_POWER: "inverse power",
    LOG_LINEAR: "log-linear",
}

_KELVIN_PER_EV, _HOT_FOR_CELSIUS = 11604.518, 250
_IN_CELSIUS = re.compile(r"celsius|centigrade|(\b|deg|temp)c\b|℃")
_TEMPERATURE = re.compile(r"\b(temp(erature)?s?[cfk]?\b|celsius|centigrade|kelvin|fahrenheit|deg(rees?)? ?[cfk]\b)|°|℃")
_LOAD = re.compile(r"\b(volt|kv|v$|stress|load|pressure|current|force|torque|strain|mpa|psi|ksi|rpm|speed|amplitude)")
_IN_KELVIN, _IN_FAHRENHEIT = re.compile(r"kelvin|(\b|deg)k\b"), re.compile(r"fahrenheit|(\b|deg)f\b")


def usual_relation(name: str) -> str | None:
    """The relation that a column's name suggests, if it is the name of a stress."""
    words = _words(name)
    if _TEMPERATURE.search(words):
        return _arrhenius_for(name)
    return INVERSE_POWER if _LOAD.search(words) else LOG_LINEAR if re.search(r"humid|\brh\b", words) else None


@dataclass(frozen=True)
class Stress:
    name: str
    relation: str
    centre: float
    spread: float
    """Of the lives' terms. The fit is to standardised ones, which keeps it well conditioned."""

    @classmethod
    def of(cls, name: str, relation: str, levels: pd.Series) -> Stress:
        known = {letters(each): each for each in RELATIONS} | {ARRHENIUS: _arrhenius_for(name), "power": INVERSE_POWER}
        if letters(relation) not in known:
            raise OptionError(
                f'There is no relation "{relation}". Choose one of: {", ".join([ARRHENIUS, *RELATIONS])}.'
            )
        if not pd.api.types.is_numeric_dtype(levels):
            raise DataError(
                f'"{name}" holds text, and a stress is a number. Convert it, or compare its groups instead.'
            )
        terms = cls(name, known[letters(relation)], 0, 1).covariate(levels.dropna())
        if len(np.unique(terms)) < 2:
            raise DataError(f'"{name}" is the same for every unit, so its effect cannot be seen. Add another level.')
        return cls(name, known[letters(relation)], float(terms.mean()), float(terms.std()))

    @property
    def effect_title(self) -> str:
        return {INVERSE_POWER: "Exponent", LOG_LINEAR: "Coefficient"}.get(self.relation, "Activation energy (eV)")

    def may_be_kelvin(self, levels: pd.Series) -> bool:
        unsaid = self.relation == _CELSIUS and not _IN_CELSIUS.search(_words(self.name))
        return bool(unsaid and levels.min() >= _HOT_FOR_CELSIUS)

    def covariate(self, levels: ArrayLike) -> Floats:
        given = np.asarray(levels, dtype=np.float64)
        absolute = {_CELSIUS: given + 273.15, _FAHRENHEIT: (given + 459.67) / 1.8}.get(self.relation, given)
        if (wrong := ~np.isfinite(given) | ((absolute <= 0) & (self.relation != LOG_LINEAR))).any():
            least = "zero" if self.relation == INVERSE_POWER else "absolute zero"
            raise DataError(
                f'"{self.name}" has the level {given[wrong][0]:g}, and its relation ({RELATIONS[self.relation]}) needs '
                f"a number above {least}. Correct it, or choose another relation."
            )
        if self.relation == LOG_LINEAR:
            return (given - self.centre) / self.spread
        terms = -np.log(given) if self.relation == INVERSE_POWER else _KELVIN_PER_EV / absolute
        return np.asarray((terms - self.centre) / self.spread)


def with_stresses(data: LifeData, relations: Mapping[str, str]) -> tuple[LifeData, tuple[Stress, ...]]:
    """The lives whose stresses are all known, and those stresses."""
    if not isinstance(relations, Mapping):
        raise OptionError('The stress maps each attribute to its relation, as in {"celsius": "arrhenius"}.')
    stresses = tuple(Stress.of(name, relation, data.attribute(name)) for name, relation in relations.items())
    known = data.attributes[list(relations)].notna().all(axis=1).to_numpy()
    if blank := int((~known).sum()):
        data = data.take(known).noting(f"Lives with a blank {' or '.join(relations)} are left out: {blank:,}.")
    return data, stresses


def covariates_of(data: LifeData, stresses: tuple[Stress, ...]) -> Floats:
    columns = [stress.covariate(data.attributes[stress.name]) for stress in stresses]
    return np.column_stack(columns) if columns else np.zeros((len(data.seen), 0))


def design_row(stresses: tuple[Stress, ...], at: Mapping[str, float] | None) -> Floats:
    names, given = [stress.name for stress in stresses], dict(at or {})
    if set(names) != set(given):
        example = ", ".join(f'"{name}": ...' for name in names)
        remedy = f"Give a level of each, as in at={{{example}}}" if names else "Fit one first, or give no level"
        raise OptionError(f"This fit has the stresses: {wording.listed(names) or 'none'}. {remedy}.")
    return np.array([1.0, *(stress.covariate([given[stress.name]])[0] for stress in stresses)])


def _words(name: str) -> str:
    return re.sub(r"[\s_\-()\[\]/.]+", " ", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)).strip().lower()


def _arrhenius_for(name: str) -> str:
    words = _words(name)
    return _KELVIN if _IN_KELVIN.search(words) else _FAHRENHEIT if _IN_FAHRENHEIT.search(words) else _CELSIUS
