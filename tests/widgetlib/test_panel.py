import pytest

from engine import InputError
from widgetlib import Choice, Page, Panel, Seed, Slider, Steps, Toggle
from widgetlib.links import query_for


def make_panel():
    return Panel(
        depth=Slider("Depth", 0.3, 0, 1, 0.1),
        bin_ms=Steps("Bin", 2, (0.5, 2, 8), unit="ms"),
        code=Choice("Code", "count", ("count", "timing")),
        exact=Toggle("Exact", False),
        seed=Seed(),
        presets={"Deep": {"depth": 0.9}},
    )


def test_a_preset_is_one_change_that_resets_the_rest_but_the_seed():
    panel, changes = make_panel(), []
    panel.set(bin_ms=8, seed=4)
    panel.on_change(changes.append)
    panel._preset_buttons["Deep"].click()
    assert panel.values == {"depth": 0.9, "bin_ms": 2, "code": "count", "exact": False, "seed": 4}
    assert changes == [True]
    panel.reset()
    assert panel.values == make_panel().values


def test_rounding_noise_from_the_browser_is_no_change_and_a_typed_number_snaps():
    panel, changes = make_panel(), []
    panel.on_change(changes.append)
    panel._controls["depth"].value = 0.30000000000000004
    assert changes == []
    panel._controls["depth"].value = 0.37
    assert panel.values["depth"] == 0.4


@pytest.mark.parametrize(
    "values",
    [
        {"depth": 1.1},
        {"depth": 0.35},
        {"depth": "nan"},
        {"bin_ms": 3},
        {"exact": "yes"},
        {"seed": 0.5},
        {"other": 1},
    ],
)
def test_a_value_that_is_not_allowed_moves_nothing(values):
    panel = make_panel()
    with pytest.raises(InputError):
        panel.set(code="timing", **values)
    assert panel.values == make_panel().values


def test_limits_hold_when_the_control_itself_is_widened():
    panel = make_panel()
    section = Page().section("a", panel, lambda **values: f"{values['depth']}")
    panel._controls["depth"].max = 1e9
    panel._controls["depth"].value = 1e9
    section.wait()
    assert "from 0 to 1" in section.sentence


def opened_with(monkeypatch, query):
    monkeypatch.setenv("QUERY_STRING", query)
    page, panel = Page(), make_panel()
    page.section("scene", panel, lambda **_: "")
    return panel.values, page._notice.value


def test_a_link_restores_every_value(monkeypatch):
    panel = make_panel()
    panel.set(depth=0.7, bin_ms=0.5, code="timing", exact=True, seed=12)
    assert opened_with(monkeypatch, query_for({"scene": panel})) == (panel.values, "")


def test_a_link_of_format_1_keeps_opening(monkeypatch):
    values, notice = opened_with(
        monkeypatch, "v=1&scene.depth=0.7&scene.bin_ms=0.5&scene.exact=True&scene.seed=12"
    )
    assert (values, notice) == ({"depth": 0.7, "bin_ms": 0.5, "code": "count", "exact": True, "seed": 12}, "")


@pytest.mark.parametrize(
    ("query", "said"),
    [
        ("scene.depth=7", "from 0 to 1"),
        ("scene.size=1", "scene.size"),
        ("v=2&scene.depth=1", "format"),
        ("<b>=1", "&lt;b&gt;"),
    ],
)
def test_a_bad_link_gives_a_notice_and_the_defaults(monkeypatch, query, said):
    values, notice = opened_with(monkeypatch, query)
    assert values == make_panel().values
    assert said in notice
