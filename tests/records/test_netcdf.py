import sys
from dataclasses import replace

import numpy as np
import pytest

from josephson_switch.errors import InputError
from josephson_switch.records.netcdf import write_netcdf
from tests.report.runs import SQUID, axis, planned_run, with_point, with_summary

xarray = pytest.importorskip("xarray")
BATH = {"name": "bath", "values": ["100 mK", "200 mK"]}
COIL = axis("coil", "0 mA", "0.5 mA", 3)


def exported(run):
    write_netcdf(run, run.folder / "run.nc")
    return xarray.load_dataset(run.folder / "run.nc")


def test_estimates_lie_on_the_axes_with_units(tmp_path):
    run = planned_run(tmp_path, simulation=SQUID, sweep=[BATH, COIL])
    data = exported(run)
    assert data.midpoint.dims == ("bath", "coil")
    units = [data[name].attrs["units"] for name in ("bath", "coil", "width", "a", "burst_time")]
    assert units == ["K", "A", "A", "1/A", "s"]
    for point in run.summary.points:
        cell = data.sel(point.settings)
        assert (cell.midpoint, cell.width_se) == (point.midpoint.value, point.width.se)
        assert (cell.width_low, cell.width_high) == point.width.ci95
        own = data.burst_point == cell.point
        assert data.burst_switches[own].values.tolist() == point.counts.switches.tolist()
        assert data.burst_current[own].values.tolist() == point.counts.current.tolist()
    assert data.burst_time.dtype == float


def test_a_simulation_is_marked_on_the_file_and_on_each_variable(tmp_path):
    run = planned_run(tmp_path)
    data = exported(run)
    assert data.midpoint.dims == () and data.attrs["simulated"] == 1
    assert all("SIMULATED" in variable.attrs["comment"] for variable in data.values())
    real = exported(with_summary(run, simulated=False))
    assert real.attrs["simulated"] == 0 and "SIMULATED" not in f"{real.attrs}{real.width.attrs}"


def test_failed_and_unreached_points_keep_their_cells(tmp_path):
    run = planned_run(tmp_path, sweep=[BATH, COIL], measured=4, failed=(1,))
    data = exported(with_point(run, 2, set_aside=(3,)))
    assert data.status.values.tolist() == [["ok", "failed", "ok"], ["ok", *["unfinished"] * 2]]
    assert np.isnan(data.midpoint).values.tolist() == [[False, True, False], [False, True, True]]
    assert data.error[0, 1] == "Nothing switched. Raise the interval."
    assert np.flatnonzero(~data.burst_used).tolist() == [12 + 2 + 3]
    assert data.attrs["status"] == "running"


def test_a_run_without_bursts_exports(tmp_path):
    assert exported(planned_run(tmp_path, sweep=[COIL], measured=0)).sizes == {
        "coil": 3,
        "burst": 0,
    }


def test_repeated_values_and_readings_are_all_kept(tmp_path):
    run = planned_run(tmp_path, sweep=[{"name": "bath", "values": ["1 K", "2 K", "1 K"]}])
    bursts = list(run.bursts)
    bursts[12] = (1, replace(bursts[12][1], readings={"bath": 2.01}))
    data = exported(replace(with_point(run, 1, readings={"bath": 2.01}), bursts=tuple(bursts)))
    assert data.bath.values.tolist() == [1, 2, 1]
    assert data.midpoint.values.tolist() == [point.midpoint.value for point in run.summary.points]
    np.testing.assert_array_equal(data.bath_reading, [np.nan, 2.01, np.nan])
    assert data.burst_bath_reading[12] == 2.01 and data.bath_reading.attrs["units"] == "K"


def test_awkward_axis_names_get_plain_ones_and_keep_their_own(tmp_path):
    names = {
        "width": "width_axis",
        "burst": "burst_axis",
        "B / field": "B_field",
        "B field": "B_field_axis",
        "Φ": "axis",
        "2nd": "axis_2nd",
    }
    sweep = [{"name": name, "values": [1]} for name in names]
    data = exported(planned_run(tmp_path, name="a\0bµ", sweep=sweep))
    assert {data[name].attrs["long_name"]: name for name in data.width.dims} == names
    assert data.attrs["title"] == "a\\x00bµ"


def test_a_missing_library_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5netcdf", None)
    with pytest.raises(InputError, match=r"needs h5netcdf.*-m pip install xarray h5netcdf"):
        write_netcdf(planned_run(tmp_path), tmp_path / "run.nc")
    assert not list(tmp_path.iterdir())
