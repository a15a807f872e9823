import numpy as np
import pytest
from gnuradio import digital, pace
from matplotlib.figure import Figure

from flowgraphs import run_block, tag

GOOD = {
    "fft_len": 16,
    "occupied_carriers": ((-2, -1, 1, 2),),
    "pilot_carriers": ((-3, 3),),
    "pilot_symbols": ((1, -1),),
}


@pytest.mark.parametrize("shifted", [True, False])
@pytest.mark.parametrize("fft_len", [16, 22])
def test_grid_is_what_the_stock_allocator_sends(fft_len, shifted):
    arguments = (
        fft_len,
        [[-2, -1, 1, 2], [-5, 1, fft_len - 1]],
        [[-3, 3], [-4, 4], [-6, 6]],
        [[1, 1j], [2, -1], [-1j, 1], [1, 1], [3, 1j]],
        [np.arange(fft_len).tolist()],
    )
    layout = pace.Layout(*arguments, shifted)
    allocator = digital.ofdm_carrier_allocator_cvc(*arguments, "length", shifted)
    sent = run_block(allocator, np.full(140, 9), tags=[tag(0, "length", 140)]).data
    rows = layout.rows(41)
    assert layout.period == 30
    np.testing.assert_array_equal(sent, layout.pilot_values[rows] + 9 * layout.data[rows])


def test_flat_tuples_stand_for_one_symbol():
    flat = pace.Layout(16, (-2, -1, 1, 2), (-3, 3), (1, -1), sync_words=np.ones(16))
    nested = pace.Layout(**GOOD, sync_words=[np.ones(16)])
    np.testing.assert_array_equal(flat.pilot_values, nested.pilot_values)
    np.testing.assert_array_equal(flat.data, nested.data)


def test_companions_empty_sync_words_are_none():
    assert pace.Layout(**GOOD, sync_words=((),)).n_sync_words == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"fft_len": 0}, "fft_len is 0"),
        ({"fft_len": 10**6}, "to 65536"),
        ({"pilot_carriers": ((-3, 16),)}, r"pilot_carriers\[0\] holds 16.*out of range"),
        ({"occupied_carriers": ((1.5,),)}, r"occupied_carriers\[0\] holds 1.5"),
        ({"pilot_carriers": ((-3, 13),)}, "duplicate"),
        ({"pilot_symbols": ((1, 0),)}, "cannot be zero"),
        ({"pilot_symbols": ((1, np.nan),)}, "holds nan"),
        ({"pilot_symbols": ((1, 1), (1,))}, r"pilot_symbols\[1\] has length 1"),
        ({"pilot_carriers": (), "pilot_symbols": ()}, "no pilots"),
        ({"pilot_carriers": "abc"}, "pilot_carriers"),
        ({"sync_words": [np.ones(15)]}, "has length 15"),
        ({"pilot_carriers": [(1, 2)] * 1999, "pilot_symbols": [(1, 1)] * 1997}, "limit"),
    ],
)
def test_wrong_layouts_are_named(change, message):
    with pytest.raises(ValueError, match=message):
        pace.Layout(**GOOD | change)


def test_from_grid_spans_the_pilots_unless_told():
    grid = np.zeros((2, 8))
    grid[0, 1], grid[1, 5] = 2, -1
    layout = pace.Layout.from_grid(grid)
    assert layout.carriers[layout.active].tolist() == [-3, -2, -1, 0, 1]
    np.testing.assert_array_equal(layout.pilot_values, grid)
    assert pace.Layout.from_grid(grid, np.ones(8, bool)).active.all()
    with pytest.raises(ValueError, match="give 8 booleans"):
        pace.Layout.from_grid(grid, [1, 2])


def test_drawing_shows_each_kind_of_cell():
    axes = pace.Layout(**GOOD, shifted=False).draw(Figure().subplots(), symbols=2)
    pilot, data, unused = 0, 1, 3
    expected = [unused] * 5 + [pilot, data, data, unused, data, data, pilot] + [unused] * 4
    assert axes.images[0].get_array().tolist() == [expected] * 2
