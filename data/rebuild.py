"""Rebuild the Colorado files from the packages that they come from. Needs ``rdata``."""

import argparse
import csv
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import rdata
from rasterio.transform import from_origin

NODATA = -9999
OUTLINE_DECIMALS = 5  # about a metre; the source holds single-precision degrees


def find(folder: Path, name: str) -> Path:
    matches = sorted(folder.rglob(name))
    if not matches:
        raise SystemExit(f"There is no {name} under {folder}. Give the unpacked package.")
    return matches[0]


def write_stations(records: dict[str, Any], year: int, months: slice, path: Path) -> None:
    """Write the total over ``months`` for each station that reported in all of them."""
    monthly = records["CO.ppt"][list(records["CO.years"]).index(year), months]
    table = pd.DataFrame(
        {
            "station": records["CO.id"],
            "name": np.char.strip(records["CO.names"]),
            "lon": records["CO.loc"]["lon"].to_numpy(),
            "lat": records["CO.loc"]["lat"].to_numpy(),
            "elevation": records["CO.elev"],
            "precip": monthly.sum(axis=0),
        }
    )
    with path.open("w", newline="", encoding="utf-8") as file:
        # Quotes tell readers that an id such as "028468" is text.
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
        writer.writerow(table.columns)
        for station, name, *numbers in table.dropna(subset="precip").itertuples(index=False):
            writer.writerow([station, name, *map(tidy, numbers)])


def tidy(number: float) -> float:
    """Drop the noise of summing, and the ".0" of a whole number."""
    rounded = round(number, 6)
    return int(rounded) if rounded.is_integer() else rounded


def write_elevation(grid: dict[str, Any], path: Path) -> None:
    """R holds cell centres, with a row for each longitude and south first."""
    x, y = grid["x"], grid["y"]
    dx, dy = np.ptp(x) / (len(x) - 1), np.ptp(y) / (len(y) - 1)
    heights = np.nan_to_num(np.asarray(grid["z"], dtype=float).T[::-1], nan=NODATA)
    with rasterio.open(
        path,
        "w",
        driver="GTiff",
        width=len(x),
        height=len(y),
        count=1,
        dtype="int16",
        crs="EPSG:4326",
        transform=from_origin(x[0] - dx / 2, y[-1] + dy / 2, dx, dy),
        nodata=NODATA,
        compress="deflate",
    ) as raster:
        raster.write(heights.round().astype("int16"), 1)


def write_outline(shapefile: Path, path: Path) -> None:
    """The shapefile is in degrees, but names no CRS."""
    states = gpd.read_file(shapefile).rename(columns={"STATE_NAME": "name"})
    colorado = states.loc[states["name"] == "Colorado", ["name", "geometry"]]
    colorado.set_crs("EPSG:4326").to_file(path, COORDINATE_PRECISION=OUTLINE_DECIMALS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fields", type=Path, help="the unpacked R package fields")
    parser.add_argument("libpysal", type=Path, help="the unpacked libpysal wheel")
    parser.add_argument("-o", "--output", type=Path, default=Path(__file__).parent, help="a folder")
    arguments = parser.parse_args()

    records = rdata.read_rda(find(arguments.fields, "COmonthlyMet.rda"), default_encoding="ascii")
    shapefile = find(arguments.libpysal, "us48.shp")
    folder = arguments.output
    folder.mkdir(parents=True, exist_ok=True)
    write_stations(records, 1992, slice(0, 12), folder / "colorado_precip_1992.csv")
    write_stations(records, 1986, slice(11, 12), folder / "colorado_precip_1986_12.csv")
    write_elevation(records["CO.elevGrid"], folder / "colorado_elevation.tif")
    write_outline(shapefile, folder / "colorado_boundary.geojson")


if __name__ == "__main__":
    main()
