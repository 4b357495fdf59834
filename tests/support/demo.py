"""The demo, served on loopback."""

from contextlib import contextmanager

from app.demo.server import demo_app
from app.demo.setup import build_demo
from tests.support.site import TODAY, loopback_listener, serving


@contextmanager
def running_demo(folder, supplier="musterstadt"):
    listener = loopback_listener()
    demo = build_demo(folder, supplier=supplier, port=listener.getsockname()[1], today=TODAY)
    with serving(demo_app(demo), listener):
        yield demo
    demo.portal.engine.dispose()


def stages_in_the_demo(folder, supplier):
    demo = build_demo(folder, supplier=supplier, port=0, today=TODAY)
    with demo.portal.reading() as ctx:
        return {household.contract(ctx).stage(TODAY) for household in demo.households}
