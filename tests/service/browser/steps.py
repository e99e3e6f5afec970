"""What a person does on the dashboard's pages."""

import re

import pytest
from playwright.sync_api import expect

NARROW = {"width": 360, "height": 740}


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def link(page, name):
    return page.get_by_role("link", name=name)


def report(page):
    return page.frame_locator("iframe")


def submit(service, job):
    return service.request("POST", "/v1/jobs", json=job).json()["id"]


def run(page, label="Run"):
    """Presses the button, waits for the report, and returns the job's id."""
    button(page, label).click()
    expect(page.locator("#job-status")).to_have_text(re.compile("succeeded|failed"))
    assert page.locator("#job-error").text_content() == ""
    expect(report(page).locator("#answer")).to_be_visible()
    return page.url.rpartition("/")[2]


def upload(page, files):
    with page.expect_file_chooser() as chooser:
        button(page, "Upload files…").click()
    chooser.value.set_files(
        [{"name": name, "mimeType": "", "buffer": content} for name, content in files.items()]
    )


def download(page, name):
    with page.expect_download() as started:
        button(page, name).click()
    return started.value.path()


def tab_to(page, target):
    expect(target).to_be_visible()
    for _ in range(60):
        page.keyboard.press("Tab")
        if target.evaluate("node => node === document.activeElement"):
            return
    pytest.fail(f"The Tab key does not reach {target}")


def fits_the_screen(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")
