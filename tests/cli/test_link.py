from matplotlib import image


def test_ten_percent_loss_comes_earlier_than_stock(gr_pace):
    report = gr_pace.json("link", "--packets", 1500, "--snr-db", 26, 30, 34, "--plot")
    assert 30.5 < report["snr_db_for_loss"]["10%"]["stock"] < 33
    assert report["gain_db"]["10%"] > 2
    assert image.imread(gr_pace.folder / "link.png").std() > 0
