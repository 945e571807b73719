"""Copy a run's figures into the manual, small."""

from pathlib import Path

from PIL import Image

from phaselab import Result
from phaselab.files import atomic_path

IMAGES = Path(__file__).parents[1] / "images"


def publish(result: Result, patterns: list[str], name: str, width: int = 900) -> str:
    """Set the figures whose names match side by side. Returns the path to link to."""
    assert result.folder is not None
    paths = [min((result.folder / "figures").glob(f"{pattern}.png")) for pattern in patterns]
    parts = [Image.open(path).convert("RGB") for path in paths]
    size = sum(part.width for part in parts), max(part.height for part in parts)
    page, left = Image.new("RGB", size, "white"), 0
    for part in parts:
        page.paste(part, (left, page.height - part.height))
        left += part.width
    page.thumbnail((width, width), Image.Resampling.LANCZOS)
    with atomic_path(IMAGES / f"{name}.png") as scratch:
        page.quantize(128, Image.Quantize.MAXCOVERAGE, kmeans=4).save(scratch, optimize=True)
    return f"images/{name}.png"
