"""Settings of the feature families and decoders."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from .section import Section

FamilyName = Literal["power", "communicability", "plv_strength"]


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


class PowerSettings(Section):
    montage: Literal["bipolar", "reference"] = "bipolar"
    """bipolar: neighbours on one shaft; reference: each channel against features.reference"""


class CommunicabilitySettings(Section):
    normalize: bool = False
    """divide each edge by the root of its nodes' strengths first (Crofts and Higham)"""


class FeatureSettings(Section):
    use: Annotated[tuple[FamilyName, ...], BeforeValidator(_listed), Field(min_length=1)] = (
        "power",
        "communicability",
    )
    """the feature families"""
    bands: dict[str, tuple[float, float]] = Field(
        default={"theta_alpha": (3, 12), "beta": (14, 30), "low_gamma": (35, 55), "high_gamma": (70, 150)},
        min_length=1,
    )
    """name: [low, high] in Hz"""
    reference: Literal["average", "none"] = "average"
    """average: subtract the mean of all channels"""
    power: PowerSettings = PowerSettings()
    communicability: CommunicabilitySettings = CommunicabilitySettings()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(set(self.use)) < len(self.use):
            raise ValueError("use names a family twice")
        for name, (low, high) in self.bands.items():
            if not 0 < low < high:
                raise ValueError(f"band {name} is [{low:g}, {high:g}], but needs 0 < low < high")
            if "/" in name or not name.strip():
                raise ValueError(f'band name "{name}" must be a word with no slash in it')
        return self


class DecoderSettings(Section):
    kind: Literal["ridge", "svm"] = "ridge"
    """ridge or svm"""
