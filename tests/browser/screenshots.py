"""Takes the README's pictures from the demo: `make screenshots`."""

from pathlib import Path
from tempfile import TemporaryDirectory

from tests.browser.chromium import Phone, launch
from tests.support.demo import running_demo

PICTURES = Path(__file__).parents[2] / "docs" / "pictures"
BELOW_DEMO_BAR = {"x": 0, "y": 44, "width": 360, "height": 696}

if __name__ == "__main__":
    with TemporaryDirectory() as folder, running_demo(Path(folder)) as demo, launch() as browser:
        user = Phone(browser, demo.portal.settings.base_url, device_scale_factor=1.5)
        user.open("/")
        user.page.screenshot(path=PICTURES / "start.png", clip=BELOW_DEMO_BAR)
        user.open("/demo")
        user.press("Anmelden : Paul")
        user.page.screenshot(path=PICTURES / "account.png", clip=BELOW_DEMO_BAR)
        user.open("/demo")
        user.press("Anmelden : Anna")
        user.follow("Zählerstand melden")
        user.fill("Zählerstand", "1590")
        user.page.screenshot(path=PICTURES / "reading.png", clip=BELOW_DEMO_BAR)
        user.open("/demo")
        user.press("Anmelden : Sachbearbeitung")
        user.page.screenshot(path=PICTURES / "inbox.png", clip=BELOW_DEMO_BAR)
