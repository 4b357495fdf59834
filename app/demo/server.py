"""The portal with the demo's pages added."""

from fastapi import FastAPI
from starlette.middleware.trustedhost import TrustedHostMiddleware

from app.demo.pages import pages
from app.demo.setup import Demo
from app.main import create_app


def demo_app(demo: Demo) -> FastAPI:
    app = create_app(demo.portal, worker=demo.worker, more_pages=[pages])
    app.state.demo = demo
    # Anyone may sign in here, so no other site may reach it under a name of its own.
    app.add_middleware(TrustedHostMiddleware, allowed_hosts=["localhost", "127.0.0.1"])
    return app
