"""Addresses are judged before anything is sent, so these tests send nothing."""

import pytest

import pws
from pws.io.connections.connection import read_secret
from pws.io.connections.http import check_address


@pytest.mark.parametrize(
    "address",
    [
        "http://shop.example",
        "http://127.0.0.1.shop.example",
        "http://localhost@shop.example",
        "https://buyer:hunter2@shop.example",
        "ftp://localhost",
        "https://",
        "https://shop.example:port",
    ],
)
def test_an_unsafe_address_is_refused_and_not_shown(address):
    with pytest.raises(pws.InputError, match="Plain http") as raised:
        check_address(address)
    assert "hunter2" not in str(raised.value)


@pytest.mark.parametrize(
    "address", ["http://localhost:8069", "http://[::1]", "https://shop.example"]
)
def test_https_and_loopback_are_taken(address):
    assert check_address(address) == address


def test_a_bare_name_means_https():
    assert check_address(" shop.example ") == "https://shop.example"


def test_a_key_typed_in_place_of_its_variable_is_not_shown(monkeypatch):
    monkeypatch.setenv("SHOP_KEY", "two\nlines")
    with pytest.raises(pws.InputError, match="variable SHOP_KEY holds no key"):
        read_secret("SHOP_KEY", "key_env")
    with pytest.raises(pws.InputError, match="variable that key_env names"):
        read_secret("0a1b2c3d4e5f", "key_env")
