"""Units are honoured or refused, wherever a file states them."""

import pytest

HEADER = "name,x,y,gx,gy,max_speed,priority\n"
IN_M = "a,0.5,-1,3,1.25,0.8,2\n"
IN_CM = "a,50,-100,300,125,80,2\n"
CM = ",cm,cm,cm,cm,cm/s,\n"
TRACKS = "0,1,0,0\n10,1,0.5,0\n"


@pytest.mark.parametrize(
    "content",
    [
        HEADER + ",m,m,m,m,m/s,\n" + IN_M,
        HEADER + "-,[m],[m],(m),Metres,m s^-1,[-]\n" + IN_M,
        HEADER + "units,m,,m\n" + IN_M,
        HEADER + "----,-,-,--,--\n" + IN_M,
        HEADER + CM + IN_CM,
        HEADER + "# units" + CM + IN_CM,
        HEADER + "text,in cm,in cm,in cm,in cm,in cm/s,1\n" + IN_CM,
        HEADER + ",mm,cm,m,m,m/s\n" + "a,500,-100,3,1.25,0.8,2\n",
        HEADER + CM + IN_CM + HEADER + CM,
        CM + HEADER + IN_CM,
        (HEADER + CM + IN_CM).replace(",", "\t"),
        HEADER.replace(",x,", ",x (cm),") + CM + IN_CM,
        "All in cm\nname,x in cm,y/cm,gx_cm,gy [centimetres],max_speed cm/s,priority\n" + IN_CM,
        "MM lab: robots in yard 2\n" + HEADER + IN_M,
        "Tiles of 30 cm, headings in degrees\n" + HEADER + IN_M,
    ],
)
def test_stated_units_are_honoured(convert, content):
    (agent,) = convert(content)[0].agents
    assert (agent.start, agent.goal) == ((0.5, -1), (3, 1.25))
    assert (agent.name, agent.max_speed, agent.priority) == ("a", 0.8, 2)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER + CM.replace("cm", "ft") + IN_M, "input0:2: x: unknown unit 'ft'"),
        (HEADER + "#" + CM.replace("cm", "px") + IN_M, "input0:2: x: unknown unit 'px'"),
        (HEADER + ",m,m,m,m,km/h\n" + IN_M, "max_speed: unknown unit 'km/h'"),
        (HEADER + ",m,m,m,ell\n" + IN_M, "gy: unknown unit 'ell'"),
        (HEADER.replace(",x,", ",x_ft,") + IN_M, "unknown unit 'ft'"),
        (HEADER.replace(",x,", ",x (m),") + CM + IN_CM, "is in cm here, but in m on line 1"),
        (HEADER + ",cm,,cm\n" + IN_CM, "input0:2: speaks of cm, but the column 'y' states no unit"),
        ("All lengths in cm\n" + HEADER + IN_CM, "input0:1: speaks of cm"),
        ("Units: feet\n" + HEADER + IN_M, "input0:1: speaks of feet"),
        (HEADER + IN_CM + "# positions [mm]\n", "input0:3: speaks of mm"),
        ("x,y,gx,gy,unit\n0,0,100,0,cm\n", "input0:2: speaks of cm"),
        (HEADER + IN_M + CM, "input0:3: x: must be a number, got 'cm'"),
    ],
)
def test_doubtful_units_are_refused(convert, content, message):
    scenario, said = convert(content)
    assert scenario is None
    assert message in said


@pytest.mark.parametrize("head", ["frame,id,x [{0}],y [{0}]\n", "frame,id,x,y\n-,-,{0},{0}\n"])
def test_tracks_must_be_in_metres(convert, head):
    scenario, _ = convert(HEADER + IN_M, head.format("m") + TRACKS)
    assert scenario.movers[0].track == ((0, 0, 0), (0.4, 0.5, 0))
    scenario, said = convert(HEADER + IN_M, head.format("cm") + TRACKS)
    assert scenario is None
    assert "speaks of cm, but tracks must be in metres" in said


def test_tracks_may_have_dashes_for_units(convert):
    assert len(convert(HEADER + IN_M, "frame,id,x,y\n-,,-,-\n" + TRACKS)[0].movers) == 1
