"""An experiment's YAML config, with flags laid over it."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    ValidationError,
    ValidationInfo,
    model_validator,
)
from pydantic_core import ErrorDetails

from edgeflow_cli.bundled import CONFIGS
from edgeflow_cli.datasets.catalogue import catalogue
from edgeflow_cli.errors import InputError, require_choice, suggest
from edgeflow_cli.formats.text.input_file import InputFile
from edgeflow_cli.formats.text.yaml_file import read_yaml
from edgeflow_cli.jobs.running.method_names import listed, names_code
from edgeflow_cli.jobs.running.sweep import MAX_TRIALS, PAPER_METHODS, PAPER_RATIOS
from edgeflow_cli.methods.problem import SOLVERS
from edgeflow_cli.methods.registry import ESTIMATORS, SELECTORS

MAX_RATIOS = 10_000


def _choice(kind: str, choices: Iterable[str]) -> AfterValidator:
    return AfterValidator(lambda given: require_choice(kind, given, choices))


def _method(kind: str, choices: Iterable[str]) -> AfterValidator:
    """A config is data, and may come from anyone, so only a flag may name code to run."""

    def check(given: str, info: ValidationInfo) -> str:
        if not names_code(given):
            return require_choice(kind, given, choices)
        if given not in (info.context or ()):
            raise ValueError(f"a config never names code to run. Pass '{given}' with --{kind}s.")
        return given

    return AfterValidator(check)


def _listed(value: Any) -> Any:
    return [item.strip() for item in value.split(",")] if isinstance(value, str) else value


def _ratios(value: Any) -> Any:
    """Expand start, stop and step in decimal arithmetic, so that 0.07 is 0.07."""
    if not isinstance(value, dict):
        return _listed(value)
    try:
        start, stop, step = (Decimal(value[key]) for key in ("start", "stop", "step"))
        count = int((stop - start) // step) + 1
        if len(value) == 3 and step > 0 and start <= stop and count <= MAX_RATIOS:
            return [float(start + index * step) for index in range(count)]
    except (KeyError, TypeError, ValueError, ArithmeticError):
        pass
    raise ValueError(
        "give a list such as [0.1, 0.2], or a rising range such as {start: 0.1, stop: 0.9, "
        f"step: 0.1}} of at most {MAX_RATIOS:,} values."
    )


_DISTINCT = AfterValidator(lambda items: list(dict.fromkeys(items)))
_LIST, _FILLED = BeforeValidator(_listed), Field(min_length=1)
Methods = Annotated[list[Annotated[str, _method("method", ESTIMATORS)]], _FILLED, _LIST, _DISTINCT]
Selections = Annotated[
    list[Annotated[str, _method("selection", SELECTORS)]], _FILLED, _LIST, _DISTINCT
]
Ratios = Annotated[
    list[Annotated[float, Field(ge=0, le=1)]],
    _FILLED,
    BeforeValidator(_ratios),
    AfterValidator(lambda ratios: sorted(set(ratios))),
]
Positive = Annotated[float, Field(ge=1e-6, le=1e6)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Synthetic(Section):
    b: Positive = 0.02
    epsilon: Positive = 0.1
    basis: Annotated[str, _choice("basis", ("svd", "noise"))] = "svd"


class Ssl(Section):
    methods: Methods = list(PAPER_METHODS)
    selections: Selections = ["random"]


class Active(Section):
    methods: Methods = ["flowssl"]
    selections: Selections = ["random", "rrqr", "rb"]


class Snapshot(Section):
    selection: Annotated[str, _choice("selection", SELECTORS)] = "random"
    ratio: float = Field(default=0.4, ge=0, le=1)


class Fx(Section):
    round_trip: Annotated[list[str], _LIST] = []


class Reading(Section):
    """How to read the user's own file; the same as the flags of those names."""

    source_column: str | None = None
    target_column: str | None = None
    flow_column: str | None = None
    encoding: str | None = None
    decimal: Annotated[str, _choice("decimal mark", ("point", "comma"))] | None = None
    sheet: str | None = None
    net: bool = False


class Config(Section):
    format_version: Annotated[Literal[1], BeforeValidator(lambda v: 1 if v == "1" else v)] = 1
    dataset: Annotated[str, _choice("dataset", catalogue())] | None = None
    file: str | None = None
    reading: Reading = Reading()
    synthetic: Synthetic | None = None
    regularization: Positive | None = Field(None, alias="lambda")
    solver: Annotated[str, _choice("solver", SOLVERS)] = "auto"
    ratios: Ratios = list(PAPER_RATIOS)
    trials: int = Field(1, ge=1, le=MAX_TRIALS)
    seed: int = Field(0, ge=0)
    ssl: Ssl = Ssl()
    active: Active = Active()
    snapshot: Snapshot = Snapshot()
    fx: Fx = Fx()

    _file: InputFile = PrivateAttr()

    @model_validator(mode="after")
    def _one_input(self) -> "Config":
        if bool(self.dataset) == bool(self.file):
            raise ValueError("give either `dataset: NAME` or `file: PATH`, and not both.")
        return self

    @property
    def name(self) -> str:
        """Names the folder of results."""
        return self._file.path.stem

    @property
    def label(self) -> str:
        return self.dataset or self.data_file.name

    @property
    def data_file(self) -> InputFile:
        """The user's own file, relative to the config."""
        path = self._file.path.parent / Path(str(self.file).replace("\\", "/")).expanduser()
        return InputFile(path, self.reading.encoding, self.reading.decimal, self.reading.sheet)

    @property
    def inputs(self) -> dict[str, str]:
        return self._file.digest

    def resolved(self, *keys: str) -> dict[str, Any]:
        """The settings that a result depends on, for its provenance."""
        origin = {"dataset"} if self.dataset else {"file", "reading"}
        return self.model_dump(by_alias=True, include=origin | set(keys), exclude_none=True)


def built_in_names() -> list[str]:
    return sorted(path.stem for path in CONFIGS.glob("*.yaml"))


def load_config(given: str | Path, flags: Mapping[str, Any] | None = None) -> Config:
    """`given` is a path or a built-in name. Keys of `flags` are dotted, as in `ssl.methods`."""
    file = InputFile(_locate(given))
    document, lines = read_yaml(file)
    if not isinstance(document, dict):
        raise InputError(f"{file}: expected `key: value` lines, such as `dataset: chicago`.")
    places = {path: f"{file}, line {line}" for path, line in lines.items()}
    flagged: list[str] = []
    for dotted, value in (flags or {}).items():
        *sections, key = dotted.split(".")
        section = document.setdefault(sections[0], {}) if sections else document
        if value is not None and isinstance(section, dict):
            section[key] = value
            flagged += listed(value) if key in ("methods", "selections") else []
            path = (*sections, key)
            places = {at: place for at, place in places.items() if at[: len(path)] != path}
            places[path] = "--" + key.replace("_", "-")
    try:
        config = Config.model_validate(document, context=flagged)
    except ValidationError as error:
        raise InputError(_explain(error.errors()[0], places)) from None
    config._file = file
    return config


def _locate(given: str | Path) -> Path:
    path, names = Path(given), built_in_names()
    if not path.is_file() and (name := str(given).lower()) in names:
        return CONFIGS / f"{name}.yaml"
    if path.exists():
        return path
    raise InputError(f"'{given}' is neither a file nor a built-in config. {suggest(given, names)}")


def _explain(error: ErrorDetails, places: Mapping[tuple[Any, ...], str]) -> str:
    path = error["loc"]
    place = next(places[path[:end]] for end in range(len(path), -1, -1) if path[:end] in places)
    key = ".".join(part for part in path if isinstance(part, str))
    if error["type"] == "extra_forbidden":
        return f"{place}: unknown key '{key}'. {suggest(path[-1], _keys(path[:-1]))}"
    if error["type"] == "value_error":
        return f"{place}: {key + ': ' if key else ''}{error['ctx']['error']}"
    if error["type"] == "model_type":
        return f"{place}: '{key}' is a section. Indent under it any of: {', '.join(_keys(path))}."
    rule = error["msg"].replace("Input should", "It should").split(", unable to")[0]
    return f"{place}: {key} cannot be {str(error['input'])[:60]!r}. {rule}."


def _keys(path: tuple[Any, ...]) -> list[str]:
    model: Any = Config
    for key in path:
        annotation = model.model_fields[key].annotation
        model = (get_args(annotation) or [annotation])[0]
    return [field.alias or name for name, field in model.model_fields.items()]
