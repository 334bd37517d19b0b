"""The manual's commands and code run and print what it shows, and its links lead somewhere."""

import shutil
from urllib.parse import unquote, urlsplit

import pytest

from .following import faults
from .pages import PAGES, anchors, links, name


@pytest.mark.skipif(shutil.which("bash") is None, reason="the commands are for a Unix shell")
@pytest.mark.parametrize("page", PAGES, ids=name)
def test_a_page_can_be_followed(page, tmp_path, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "Agg")
    if found := faults(page, tmp_path):
        pytest.fail("\n\n".join(found), pytrace=False)


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_a_page_has_no_broken_link(page):
    assert [link for link in links(page) if not _leads_somewhere(urlsplit(link), page)] == []


def _leads_somewhere(link, page):
    if link.scheme:
        return True
    target = page.parent / unquote(link.path) if link.path else page
    return target.exists() and (not link.fragment or unquote(link.fragment) in anchors(target))
