import pytest

pytestmark = pytest.mark.long


def test_an_empty_store_offers_the_demo(serve, visit):
    tab = visit(serve()).open()
    tab.see("Try the compressors demo")
    tab.go("Data").see("Upload the files that you already have.")
    tab.open("settings").see("Try the compressors demo")
