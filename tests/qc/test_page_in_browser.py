import os
import shutil

import numpy as np
import pytest

FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--window-size=1400,1200",
]
TITLE = "</title><b>line</b> $rows &amp; <script>document.title = 'run'</script>"


@pytest.fixture
def browser():
    webdriver = pytest.importorskip("selenium.webdriver")
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (chromium and driver):
        pytest.skip("needs chromium and chromedriver on PATH (Debian: chromium, chromium-driver)")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    # Chromium's sandbox refuses to start as root.
    for flag in FLAGS + ["--no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as session:
        yield session


def test_the_page_opens_alone_keeps_names_as_text_and_flips(browser, run, write, folder):
    signal, noise = np.random.default_rng(0).standard_normal((2, 2, 16, 100))
    noisy, page = write("noisy.sgy", signal + noise), folder / "qc.html"
    output = write("output.sgy", signal)
    run("sfdenoiseqc", f"noisy={noisy}", f"title={TITLE}", stdin=output, stdout=page)
    browser.get(page.as_uri())

    def find(selector):
        return browser.find_element("css selector", selector)

    assert browser.title == find("h1").text == f"Denoising QC: {TITLE}"
    assert "gather 2 (fldr 102)" in find("#gather-2 h2").text
    drawn = "return [...document.images].map(i => i.src.startsWith('data:') && i.naturalWidth > 0)"
    assert browser.execute_script(drawn) == [True] * 16

    viewer = find(".viewer")

    def showing():
        name = viewer.get_attribute("alt")
        assert viewer.get_attribute("src") == find(
            f"[id^=gather] .panels [alt={name}]"
        ).get_attribute("src")
        assert find("[aria-pressed=true]").text == name
        return name

    place, before = viewer.rect, viewer.screenshot_as_png
    assert showing() == "Input"
    viewer.click()
    assert showing() == "Output"
    assert viewer.rect == place
    assert viewer.screenshot_as_png != before
    find("body").send_keys("f")
    assert showing() == "Input"
    find("button:last-of-type").click()
    assert showing() == "Removed"
    assert browser.get_log("browser") == []
