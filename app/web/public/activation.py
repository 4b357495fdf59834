"""From the letter's code, through a proved e-mail address, into the account."""

from starlette.responses import Response

from app.access import challenges, codes
from app.i18n import _
from app.platform.context import Actor
from app.rules import typed
from app.service import activation
from app.web.kit.routing import Access, Pages
from app.web.kit.visit import Visit

pages = Pages(Access.OPEN, "/aktivieren")
PURPOSE = "activation"


@pages.get()
def ask(visit: Visit) -> Response:
    visit.form.preset(letter_code=visit.query("code"))
    return visit.render("public/activation.html")


@pages.post(once=True)
def send_code(visit: Visit) -> Response:
    ctx, form = visit.ctx, visit.form
    letter_code, email = form.text("letter_code", most=40), form.email()
    form.check()
    challenges.pose(ctx, PURPOSE, visit.browser, activation.key_for(ctx, letter_code, client=visit.client))
    codes.send_code(ctx, purpose=PURPOSE, browser=visit.browser, client=visit.client, email=email)
    return visit.redirect("/aktivieren/code")


@pages.get("/code")
def ask_code(visit: Visit) -> Response:
    email = codes.awaited_address(visit.ctx, purpose=PURPOSE, browser=visit.browser)
    if email is None:
        return visit.redirect("/aktivieren")
    return visit.render("public/sign_in_code.html", email=email, address_url="/aktivieren", certain=True)


@pages.post("/code")
def activate(visit: Visit) -> Response:
    ctx, code = visit.ctx, visit.form.text("code")
    visit.form.check()
    email = codes.redeem(ctx, purpose=PURPOSE, browser=visit.browser, code=code)
    ctx.actor = Actor("customer")
    visit.sign_in(activation.activate(ctx, challenges.take(ctx, PURPOSE, visit.browser) or "", email))
    return visit.redirect("/konto", _("Ab jetzt melden Sie sich mit {email} an.", email=email))


@pages.post("/brief", page=ask, once=True)
def ask_for_letter(visit: Visit) -> Response:
    account, postcode = visit.form.text("account", most=40), visit.form.need("postcode", typed.postcode)
    visit.form.check()
    activation.ask_for_letter(visit.ctx, account=account, postcode=postcode, client=visit.client)
    notice = _(
        "Wenn die Angaben passen und wir keine E-Mail-Adresse von Ihnen haben, kommt der Brief in den nächsten Tagen."
    )
    return visit.redirect("/aktivieren", notice)
