import os
import shutil

import pytest
from simulated_line import land_line, su_line

FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--window-size=1280,800",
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


def find(within, selector):
    return within.find_element("css selector", selector)


def assert_whole_and_fitting(browser):
    drawn = "return [...document.images].map(i => i.src.startsWith('data:') && i.naturalWidth > 0)"
    assert set(browser.execute_script(drawn)) == {True}
    assert browser.execute_script("return document.documentElement.scrollWidth <= innerWidth")
    assert browser.get_log("browser") == []


def assert_each_gain_shows_its_own_picture(browser):
    seen = """return [...document.querySelectorAll('#stack figure')].map(figure =>
        [...figure.querySelectorAll('img')].filter(i => i.offsetWidth).map(i => i.className))"""
    own = find(browser, "[name=own]")
    for gain, is_own in [("balance", 0), ("agc", 0), ("agc", 1), ("balance", 1), ("time", 1)]:
        find(browser, f"[value={gain}]").click()
        if own.is_selected() != is_own:
            own.click()
        first, *others, _viewer = browser.execute_script(seen)
        expected = gain if gain == "time" else f"{gain} {'own' if is_own else 'shared'}"
        assert (first, others) == ([gain], [[expected]] * len(others))
        assert own.is_enabled() == (gain != "time")


def flips(browser, count):
    """The names that the stack's viewer goes through, by clicks and by the key in turn."""
    viewer, names = find(browser, "#stack .viewer"), []
    place = viewer.rect
    for number in range(count):
        find(browser, "body").send_keys("f") if number % 2 else viewer.click()
        names.append(find(viewer, "figcaption").text)
        assert find(browser, "#stack [aria-pressed=true]").text == names[-1]
        assert viewer.rect == place
    return names


def test_both_pages_open_alone_keep_names_as_text_and_obey_every_control(browser, run, folder):
    data, fields, _ = land_line(shots=4, noise=0.3)
    (folder / "noisy.su").write_bytes(su_line(data, fields))
    words, page = "velocity=1:2000", folder / "page.html"
    output = su_line(data / 2, fields)
    run(f"sfdenoiseqc noisy=noisy.su {words}", f"title={TITLE}", stdin=output, stdout=page)
    browser.get(page.as_uri())
    assert browser.title == find(browser, "h1").text == f"Denoising QC: {TITLE}"
    assert "gather 2 (fldr 102)" in find(browser, "#gather-2 h2").text.lower()
    assert_each_gain_shows_its_own_picture(browser)
    assert flips(browser, 3) == ["Output", "Input", "Output"]
    find(browser, "#stack button:last-of-type").click()
    assert flips(browser, 1) == ["Input"]
    assert_whole_and_fitting(browser)

    filters = "filter=cat", "filter2=cat", f"label2={TITLE}"
    run(f"sfdenoisecheck gathers=2 {words}", *filters, stdin="noisy.su", stdout=page)
    browser.get(page.as_uri())
    assert browser.title == "Contest of 2 filters"
    assert find(browser, ".filters tr:nth-child(2) b").text == TITLE
    assert_each_gain_shows_its_own_picture(browser)
    assert flips(browser, 3) == ["cat", TITLE, "Input"]
    find(browser, "#stack button:last-of-type").click()
    assert flips(browser, 2) == ["Removed by cat", f"Removed by {TITLE}"]
    assert_whole_and_fitting(browser)
